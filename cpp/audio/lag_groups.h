// Which channels hear the same sound over some seconds, and by how much each must be shifted.
#pragma once

#include "audio/channel_match.h"

namespace frontend::FRONTEND_ISA {

class LagGroups {
 public:
  static constexpr int kSilent = -1;

  // It searches `reach` frames each way, and keeps all lags within `widest` samples of each other.
  LagGroups(int channels, int reach, int64_t widest)
      : reach_(reach),
        widest_(widest),
        groups_(channels, kSilent),
        before_(channels),
        lags_(channels),
        drifts_(channels) {}

  // It is named by the channel that came first in the order.
  int group(int channel) const { return groups_[channel]; }
  int size(int group) const { return std::count(groups_.begin(), groups_.end(), group); }
  int lag(int channel) const { return lags_[channel]; }  // The samples by which it is late.
  // Unless this is zero, the channel's lag grows by so much at each sample: too fast to follow.
  double drift(int channel) const { return drifts_[channel]; }

  // Lags of up to 4 ms are the array's geometry, and stay.
  static int tolerance(const ChannelMatch& match) { return match.hop() / 8; }

  // The lags stay as they were, unless they no longer fit. Then the channel that is later in the
  // `order` moves.
  void update(ChannelMatch& match, Span span, const std::vector<int>& order) {
    before_ = groups_;
    for (const int c : order)
      groups_[c] = match.mean_power(c, span) > 0 ? c : kSilent, drifts_[c] = 0;
    // In a tidy array the first pass joins them all, and nothing is searched for.
    each_pair(order, [&](int a, int b) {
      const Peak peak = as_aligned(match, span, a, b);
      if (peak.size > kStrong && match.is_sure(peak)) join(order, a, b, 0);
    });
    each_pair(order, [&](int a, int b) { search(match, span, order, a, b); });
  }

  // Gives a channel the lag 0, and keeps the others of its group in line with it.
  void time_by(int channel, int tolerance) {
    if (can_move(groups_[channel], -lags_[channel])) move(groups_[channel], -lags_[channel]);
    for (int& lag : lags_) lag = std::abs(lag) > tolerance ? lag : 0;
  }

 private:
  static constexpr float kStrong = 0.2f;
  // A lag stays if its peak has this share of the best one, or less once it is in use, since each
  // talker has another.
  static constexpr float kFits = 0.8f, kStillFits = 0.5f;
  static constexpr float kSureSlice = 40;  // As a clarity: more than one shared click could give.
  static constexpr double kWidestSwing =
      0.3;  // Of the tolerance: across an array of 20 cm and back.
  static constexpr double kMostDrift = 1e-4;  // Beyond this, a channel does more harm than good.

  using SlicePeaks = std::array<Peak, ChannelMatch::kSlices>;

  template <class Take>
  void each_pair(const std::vector<int>& order, Take take) {
    for (size_t j = 1; j < order.size(); ++j) {
      for (size_t i = 0; i < j; ++i) {
        const int a = order[i], b = order[j];
        const bool both_sound = groups_[a] != kSilent && groups_[b] != kSilent;
        if (both_sound && groups_[a] != groups_[b]) take(a, b);
      }
    }
  }

  Peak as_aligned(ChannelMatch& match, Span span, int a, int b) const {
    const int lag = lags_[b] - lags_[a];
    match.correlate(a, b, span, match.offset_of(lag));
    return match.peak(lag, tolerance(match));
  }

  void search(ChannelMatch& match, Span span, const std::vector<int>& order, int a, int b) {
    check_for_interrupt();
    const int present = lags_[b] - lags_[a], centre = match.offset_of(present), hop = match.hop();
    Peak best;
    SlicePeaks slices;
    for (int offset = centre - reach_; offset <= centre + reach_; ++offset) {
      match.correlate(a, b, span, offset);
      const Peak peak = match.peak(offset * hop, hop / 2);
      if (peak.clarity > best.clarity && match.is_sure(peak)) best = peak;
      for (int s = 0; s < ChannelMatch::kSlices; ++s) {
        const Peak own = match.peak(offset * hop, hop / 2, s);
        if (own.clarity > slices[s].clarity) slices[s] = own;
      }
    }
    if (const double drift = drift_of(slices, span.size() * hop, tolerance(match))) {
      for (const int c : order) {
        if (groups_[c] == groups_[b]) drifts_[c] = drift;
      }
      return;
    }
    // Over minutes, even a good clock smears the peak of the whole span.
    for (const Peak& own : slices) {
      if (!best.is_match() && own.is_match() && own.clarity > kSureSlice) best = own;
    }
    Peak near;  // Far microphones may match best through an echo, so a nearer one has its say.
    for (const int c : order) {
      if (groups_[c] != groups_[a]) continue;
      const Peak own = as_aligned(match, span, c, b);
      if (own.is_match() && own.clarity > near.clarity) near = own;
    }
    const bool were_joined = before_[a] == before_[b] && before_[a] != kSilent;
    if (near.is_match() && near.clarity >= (were_joined ? kStillFits : kFits) * best.clarity) {
      join(order, a, b, 0);
    } else if (best.is_match()) {
      join(order, a, b, best.lag - present);
    }
  }

  // The slope of a line through the peaks of most slices, if it is too steep, or else zero. A
  // talker who walks past an array changes a lag by less, and one who takes over changes it at
  // once.
  static double drift_of(const SlicePeaks& slices, int64_t samples, int tolerance) {
    const int count = ChannelMatch::kSlices;
    struct Line {
      double step;
      int slices = 0;
      int least = INT32_MAX, most = INT32_MIN;  // Of their lags.
    };
    const auto fit = [&](int through, double step) {
      const double slack = tolerance / 32.0 + std::min<double>(std::abs(step), tolerance) / 2;
      Line line{step};
      for (int s = 0; s < count; ++s) {
        const int lag = slices[s].lag;
        const double miss = lag - slices[through].lag - (s - through) * step;
        if (!slices[s].is_match() || std::abs(miss) > slack) continue;
        line = {step, line.slices + 1, std::min(line.least, lag), std::max(line.most, lag)};
      }
      return line;
    };
    Line best{0};
    for (int i = 0; i < count; ++i) {
      if (fit(i, 0).slices >= count / 2) return 0;
      for (int j = count - 1; j > i; --j) {
        const Line line = fit(i, static_cast<double>(slices[j].lag - slices[i].lag) / (j - i));
        if (line.slices > best.slices) best = line;
      }
    }
    const double drift = best.step * count / samples;
    const bool is_steady =
        best.slices > count / 2 && best.most - best.least > kWidestSwing * tolerance;
    return is_steady && std::abs(drift) > kMostDrift ? drift : 0;
  }

  // `b` is later than its lag says, by `change`.
  void join(const std::vector<int>& order, int a, int b, int change) {
    int kept = groups_[a], moved = groups_[b];
    const auto place = [&](int c) { return std::find(order.begin(), order.end(), c); };
    if (place(moved) < place(kept)) std::swap(kept, moved), change = -change;
    if (!can_move(moved, change)) return;
    move(moved, change);
    std::replace(groups_.begin(), groups_.end(), moved, kept);
  }

  bool can_move(int group, int change) const {
    int64_t least = 0, most = 0;
    for (size_t c = 0; c < lags_.size(); ++c) {
      const int64_t lag = lags_[c] + (groups_[c] == group ? change : 0);
      least = std::min(least, lag), most = std::max(most, lag);
    }
    return most - least <= widest_;
  }

  void move(int group, int change) {
    for (size_t c = 0; c < lags_.size(); ++c) lags_[c] += groups_[c] == group ? change : 0;
  }

  int reach_;
  int64_t widest_;
  std::vector<int> groups_;
  std::vector<int> before_;  // The groups of the last update.
  std::vector<int> lags_;
  std::vector<double> drifts_;
};

}  // namespace frontend::FRONTEND_ISA
