// Which channels hear the same sound at the same time, judged from the last two seconds alone.
#pragma once

#include "audio/channel_match.h"

namespace frontend::FRONTEND_ISA {

class LiveGroups {
 public:
  LiveGroups(int channels, double rate)
      : match_(channels, rate, kFrames),
        pairs_(channels * kNeighbours),
        groups_(channels),
        signs_(channels, 1),
        has_matched_(channels) {}

  // The samples between two judgements: 128 ms.
  static int step_at(double rate) { return ChannelMatch::kBatch * ChannelMatch::hop_at(rate); }
  int step() const { return ChannelMatch::kBatch * match_.hop(); }

  // Each is named by its first channel. At the start, when nothing is known, all are in one.
  const std::vector<int>& groups() const { return groups_; }

  // With these, the channels of a group add up, and do not cancel.
  const std::vector<float>& signs() const { return signs_; }

  // Calls on_step() after each step(), when the groups may have changed.
  template <class OnStep>
  void push(Rows in, OnStep on_step) {
    match_.push(in, [&] {
      regroup();
      on_step();
    });
  }

  void report(std::vector<Finding>& all) const {
    for (int c = 0; c < match_.channels() && now() >= kUnknownFrames; ++c) {
      const auto is_this = [c](const Finding& found) {
        return found.kind == Finding::kApart && found.channel == c;
      };
      if (!has_matched_[c] && std::none_of(all.begin(), all.end(), is_this)) {
        all.push_back({Finding::kApart, c, 0, 0});
      }
    }
  }

 private:
  // These are in frames of 32 ms.
  static constexpr int kFrames = 64;
  static constexpr int kUnknownFrames = 8;
  static constexpr int kEarlyFrames = 16;    // Until then, a hint is enough to link.
  static constexpr int kTrustedFrames = 16;  // A sure match is not looked at again so soon.
  static constexpr int kHeldFrames = 160;    // It outlasts a pause.
  static constexpr int kTriedFrames = 12;    // A likely match must become sure within so many.
  static constexpr int kNeighbours = 15;  // Of the earlier channels. All pairs would cost too much.
  // Chance has fewer lags to choose from within half a millisecond, where most stereo lies.
  static constexpr float kCentralClarity = 7, kHint = 5;

  struct Pair {
    int64_t linked_until = kUnknownFrames, trusted_until = 0;
  };

  int64_t now() const { return match_.held().end; }

  void regroup() {
    std::iota(groups_.begin(), groups_.end(), 0);
    for (int b = 1; b < match_.channels(); ++b) {
      for (int a = std::max(0, b - kNeighbours); a < b; ++a) {
        if (groups_[a] == groups_[b] || !are_linked(a, b)) continue;
        const int kept = std::min(groups_[a], groups_[b]), ended = std::max(groups_[a], groups_[b]);
        std::replace(groups_.begin(), groups_.end(), ended, kept);
      }
    }
  }

  bool are_linked(int a, int b) {
    Pair& pair = pairs_[b * kNeighbours + b - a - 1];
    if (now() < pair.trusted_until) return true;
    match_.correlate(a, b, {now() - kFrames, now()}, 0);
    const int far = match_.hop() / 2, near = match_.hop() / 64, latest = ChannelMatch::kSlices - 1;
    const auto link = [&](const Peak& peak, int frames) {
      pair.linked_until = std::max(pair.linked_until, now() + frames);
      signs_[b] = peak.is_inverted ? -signs_[a] : signs_[a];
    };
    if (const Peak peak = match_.peak(0, far); match_.is_sure(peak)) {
      link(peak, kHeldFrames);
      pair.trusted_until = now() + kTrustedFrames;
      has_matched_[a] = has_matched_[b] = true;
      return true;
    }
    for (const Peak& peak : {match_.peak(0, near), match_.peak(0, near, latest)}) {
      if (peak.clarity > kCentralClarity && peak.crest > Peak::kLeastCrest) {
        link(peak, kTriedFrames);
      } else if (now() <= kEarlyFrames && peak.clarity > kHint) {
        pair.linked_until = std::max(pair.linked_until, now() + kUnknownFrames);
      }
    }
    return now() < pair.linked_until;
  }

  ChannelMatch match_;
  std::vector<Pair> pairs_;
  std::vector<int> groups_;
  std::vector<float> signs_;
  std::vector<bool> has_matched_;
};

}  // namespace frontend::FRONTEND_ISA
