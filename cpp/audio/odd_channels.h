// Tells the channels that match an array, and yet are no working microphone of it.
#pragma once

#include "audio/channel_checks.h"
#include "audio/lag_groups.h"

namespace frontend::FRONTEND_ISA {

// It looks at a span of frames, with the channels as the groups have aligned them.
class OddChannels {
 public:
  OddChannels(ChannelMatch& match, const LagGroups& groups, const std::vector<int>& array,
              Span span)
      : match_(match), groups_(groups), array_(array), span_(span) {}

  // A device's loopback matches the microphones, which hear the loudspeaker. But where they are
  // loud and it is not, they share a sound of which it has no trace. A far microphone has one.
  bool lacks_a_sound(int channel) const {
    int previous = -1, votes = 0;
    for (const int other : array_) {
      if (other == channel) continue;
      votes += previous >= 0 && lacks(channel, previous, other);
      previous = other;
    }
    return 2 * votes >= static_cast<int>(array_.size()) - 2;  // By half of the pairs.
  }

  // A device's processed output comes a little after all its microphones, and is louder. It is far
  // louder, or else more like one of them than any two are alike.
  bool is_late_copy(int channel) const {
    const int anchor = array_[array_[0] == channel];
    double usual = 0;
    for (const int other : array_) {
      if (other == channel) continue;
      const int late = lag(other, channel), hop = match_.hop();
      if (2 * late < hop || late > kSlowestCopy * hop || 2 * std::abs(lag(anchor, other)) > hop)
        return false;
      usual += match_.mean_power(other, span_) / (array_.size() - 1);
    }
    float own_likeness = 0, likeness = 0;
    for (const int a : array_) {
      for (const int b : array_) {
        float& most = a == channel || b == channel ? own_likeness : likeness;
        if (a < b) most = std::max(most, peak(a, b, ChannelMatch::every_band).size);
      }
    }
    const double needed = own_likeness > kMoreAlike * likeness ? 1 : kFarLouder;
    return match_.mean_power(channel, span_) > needed * usual;
  }

  // Whether for a while it is loud, and all the others are far fainter than they are as a rule.
  bool has_own_sound(int channel) const {
    std::array<double, kMostMicrophones> means;
    for (const int c : array_) means[c] = match_.mean_power(c, span_);
    int owned = 0;
    for (int64_t t = span_.first; t < span_.end; ++t) {
      const auto loudness = [&](int c) {
        const int64_t frame = t + match_.offset_of(lag(channel, c));
        return match_.mean_power(c, {frame, frame + 1}) / means[c];
      };
      const double loud = loudness(channel);
      const auto is_faint = [&](int c) {
        return c == channel || (loudness(c) > 0 && loudness(c) < kBleed * loud);
      };
      owned += loud > kLoud && std::all_of(array_.begin(), array_.end(), is_faint);
    }
    return owned >= kOwnedFrames;
  }

  // A bit for each slice of a block in which the channel has fallen far beneath another, and hears
  // nothing of what they hear.
  unsigned dropouts(int channel, Span block) const {
    unsigned fallen = 0;
    for (const int other : array_) {
      const double usual = match_.mean_power(channel, span_) / match_.mean_power(other, span_);
      for (int s = 0; s < kSlices; ++s) {
        const Span slice = block.slice(s, kSlices);
        const Span part = own(channel, slice);
        const double least = kFallen * usual * match_.mean_power(other, own(other, slice));
        // Later stages see digital silence for themselves, and to the frame.
        const bool sounds = is_sound(channel, part.first) && is_sound(channel, part.end - 1);
        fallen |= (sounds && match_.mean_power(channel, part) < least) << s;
      }
    }
    for (const int other : array_) {
      if (other == channel || !fallen) continue;
      match_.correlate(channel, other, own(channel, block), match_.offset_of(lag(channel, other)));
      for (int s = 0; s < kSlices; ++s) {
        if (match_.peak(lag(channel, other), match_.hop() / 2, s).is_match()) fallen &= ~(1u << s);
      }
    }
    return fallen | fallen >> 1 | fallen << 1;  // It fails, or recovers, within a neighbour.
  }

 private:
  static constexpr int kSlices = ChannelMatch::kSlices, kBands = ChannelMatch::kBands;
  // A band is loud from this share of its mean power up, and another is quiet so far beneath that.
  static constexpr double kLoud = 0.3, kQuiet = 0.4;
  // Of all bands and frames: enough to tell by, and enough that any trace would be a match.
  static constexpr double kSomeCells = 0.02, kManyCells = 0.05;
  static constexpr float kTrace = 0.4f;  // Of the peak between the microphones.
  static constexpr float kMostTrace = 0.1f;
  static constexpr int kSlowestCopy = 8;  // Frames.
  static constexpr double kFarLouder = 2.2, kMoreAlike = 1.15;
  static constexpr double kBleed = 0.03;
  static constexpr int kOwnedFrames = 12;
  static constexpr double kFallen = 0.01;

  using Bands = std::array<double, kBands>;

  int offset(int channel) const { return match_.offset_of(groups_.lag(channel)); }
  Span own(int channel, Span span) const {
    return {span.first + offset(channel), span.end + offset(channel)};
  }
  bool is_sound(int channel, int64_t frame) const {
    return match_.band_power(channel, frame, 0) > 0;
  }
  int lag(int a, int b) const { return groups_.lag(b) - groups_.lag(a); }

  template <class Counts>
  Peak peak(int a, int b, Counts counts) const {
    match_.correlate(a, b, span_, match_.offset_of(lag(a, b)), counts);
    return match_.peak(lag(a, b), 2 * LagGroups::tolerance(match_));  // Each may be that far out.
  }

  Bands mean_powers(int channel, Span span) const {
    Bands means = {};
    for (int64_t t = span.first; t < span.end; ++t) {
      for (int m = 0; m < kBands; ++m) means[m] += match_.band_power(channel, t, m) / span.size();
    }
    return means;
  }

  bool lacks(int channel, int a, int b) const {
    // In the time of `a`. A recorder that had not been started has missed nothing.
    const int later = match_.offset_of(lag(a, channel));
    const Span both = {std::max(span_.first, std::max(span_.first, match_.onset(channel)) - later),
                       span_.end - std::max(later, 0)};
    const Bands means = mean_powers(a, both);
    const Bands own_means = mean_powers(channel, {both.first + later, both.end + later});
    const auto is_missed = [&](int64_t t, int m) {
      const double power = match_.band_power(a, t, m),
                   own = match_.band_power(channel, t + later, m);
      return t >= both.first && t < both.end && power > kLoud * means[m] &&
             own * means[m] < kQuiet * power * own_means[m];
    };
    int64_t cells = 0;
    for (int64_t t = both.first; t < both.end; ++t) {
      for (int m = 0; m < kBands; ++m) cells += is_missed(t, m);
    }
    const double share = cells / (kBands * static_cast<double>(span_.size()));
    if (share < kSomeCells) return false;
    const Peak shared = peak(a, b, is_missed), trace = peak(a, channel, is_missed);
    const Peak usual = peak(a, channel, ChannelMatch::every_band);
    const bool is_lost = (share > kManyCells && !trace.is_match()) || 2 * trace.size < usual.size;
    return shared.is_match() && trace.size < std::min(kTrace * shared.size, kMostTrace) && is_lost;
  }

  ChannelMatch& match_;
  const LagGroups& groups_;
  const std::vector<int>& array_;
  Span span_;
};

}  // namespace frontend::FRONTEND_ISA
