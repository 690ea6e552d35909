// The advanced front end's speech detector, whose flags say which frames a recogniser may drop.
#pragma once

#include "afe/wiener.h"

namespace frontend::FRONTEND_ISA::afe {

// Three measures of the first filter's gains, each against its own level in noise.
class Voter {
 public:
  // Takes each block of the first stage in turn.
  bool vote(const Findings& found) {
    const bool is_start = ++n_ < 15;
    const float whole = found.band_gain_sum * found.band_gain_sum - 3;
    if (is_start) {
      whole_mean_ = 1.1f * (whole_mean_ * (n_ - 1) + whole) / n_;
      has_risen_ |= whole / whole_mean_ > 2.5f;
    }
    const float low = 0.75f * found.low_band_gain + 0.25f * last_low_;
    last_low_ = found.low_band_gain;

    const bool by_spread = spread_.fires(found.gain_variance, is_start);
    const bool by_whole = whole_band_.fires(whole, is_start && !has_risen_);
    const bool by_low = low_band_.fires(low, is_start);
    return by_spread || by_whole || by_low || found.is_in_long_run;
  }

 private:
  struct Measure {
    float near, far_below, threshold;  // As multiples of the level.
    float level = 0;

    bool fires(float value, bool is_surely_noise) {
      if (is_surely_noise) level = std::max(level, value);
      if (near * level < value && value < 1.5f * level) move_towards(level, value, 0.2f);
      if (value <= far_below * level) move_towards(level, value, 0.03f);
      return value > threshold * level;
    }
  };

  Measure spread_{0.85f, 0.25f, 1.65f};
  Measure whole_band_{0.75f, 0.5f, 1.65f};
  Measure low_band_{0.75f, 0.5f, 3.25f};
  int64_t n_ = 0;
  float whole_mean_ = 0;
  bool has_risen_ = false;
  float last_low_ = 0;
};

// A frame is speech if a run of votes lies just ahead of it, and for a while after that.
class SpeechFlags {
 public:
  static constexpr int kLookahead = 6;

  void take(bool vote) { votes_ = votes_ >> 1 | vote << kLookahead; }

  // Past the last frame, ETSI's software reads its buffer of votes round again.
  void take_oldest_again() { take(votes_ & 1); }

  // For each frame in turn, once the vote of the frame kLookahead later has been taken.
  bool is_speech(int64_t frame) {
    int longest_run = 0;
    for (unsigned runs = votes_; runs; runs &= runs >> 1) ++longest_run;
    if (longest_run >= 4) {
      long_hold_ = span_;
      if (frame <= 24) span_ = 50;  // Speech came so early that the noise levels are in doubt.
    }
    if (longest_run >= 3) {
      short_hold_ = 5;
    } else {
      long_hold_ = std::max(long_hold_ - 1, 0);
      short_hold_ = std::max(short_hold_ - 1, 0);
    }
    return long_hold_ > 0 || short_hold_ > 0;
  }

 private:
  unsigned votes_ = 0;  // The oldest is the lowest bit.
  int span_ = 23;
  int long_hold_ = 0, short_hold_ = 0;
};

}  // namespace frontend::FRONTEND_ISA::afe
