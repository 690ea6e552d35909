// The advanced front end's waveform processing. It raises the part of each pitch period that
// follows its peak of energy, where the SNR is best, and lowers the rest.
#pragma once

#include "afe/blocks.h"

namespace frontend::FRONTEND_ISA::afe {

class PeriodWeighting {
 public:
  void apply(Lanes& frames, int count) {
    const Vec energy = energy_of(frames.data(), kFrame);
    find_contour(frames);
    const auto [height, highest] = highest_points();
    for (int i = 0; i < kFrame; ++i) weights_[i] = splat(kLowered);
    for (int lane = 0; lane < count; ++lane) {
      if (height[lane] > 0) raise_periods(lane, highest[lane]);
    }
    for (int i = 0; i < kFrame; ++i) {
      const Vec weight = weights_[i] + weights_[std::min(i + 1, kLast)];
      frames[i] = energy < kLeastEnergy ? frames[i] : weight * frames[i];
    }
  }

 private:
  static constexpr int kLast = kFrame - 1;
  static constexpr int kShortestPeriod = 25, kLongestPeriod = 79;
  static constexpr int kMostPeaks = kLast / kShortestPeriod + 1;
  static constexpr int kReach = 4;  // Of the smoothing, each way.
  static constexpr float kRaised = 0.6f, kLowered = 0.4f, kLeastEnergy = 100;

  struct Points {
    Vec height;
    IntVec place;
  };

  // For x of 0 or more.
  static FRONTEND_INLINE Vec rounded(Vec x) {
    constexpr float kAllWhole = 1 << 23;
    const IntVec whole = __builtin_convertvector(min(x, kAllWhole) + 0.5f, IntVec);
    return x < kAllWhole ? to_float(whole) : x;
  }

  // The Teager energy, summed over nine samples. The frame's end values repeat beyond it.
  void find_contour(const Lanes& s) {
    Vec* const q = contour_.data();
    for (int i = 0; i < kFrame; ++i) {
      const Vec teager = s[i] * s[i] - s[std::max(i - 1, 0)] * s[std::min(i + 1, kLast)];
      q[kReach + i] = rounded(0.25f * max(teager, -teager));
    }
    for (int i = 0; i < kReach; ++i) {
      q[i] = q[kReach];
      q[kReach + kFrame + i] = q[kReach + kLast];
    }
    for (int i = 0; i < kFrame + 6; ++i) q[i] = q[i] + q[i + 1] + q[i + 2];
    for (int i = 0; i < kFrame; ++i) q[i] = q[i] + q[i + 3] + q[i + 6];
  }

  // In a tie, the earliest.
  Points highest_points() const {
    Points best = {};
    for (int i = 0; i < kFrame; ++i) {
      best.place = contour_[i] > best.height ? IntVec{} + i : best.place;
      best.height = max(contour_[i], best.height);
    }
    return best;
  }

  // The highest point within a period of `peak`, in a direction of 1 or -1. In a tie, the farthest.
  int next_peak(int lane, int peak, int direction) const {
    const int farthest = std::min(kLongestPeriod, direction > 0 ? kLast - peak : peak);
    // The bits of a height order as it does. With the distance below them, no step need branch.
    uint64_t best = 0;
    for (int distance = kShortestPeriod; distance <= farthest; ++distance) {
      uint32_t bits;
      std::memcpy(&bits, contour_.floats() + (peak + direction * distance) * kLanes + lane, 4);
      best = std::max(best, uint64_t{bits} << 32 | distance);
    }
    return peak + direction * static_cast<int>(best & 0xff);
  }

  void raise_periods(int lane, int highest) {
    int peaks[2 * kMostPeaks];
    int first = kMostPeaks, last = kMostPeaks;
    peaks[first] = highest;
    for (; peaks[last] < kFrame - kShortestPeriod; ++last) {
      peaks[last + 1] = next_peak(lane, peaks[last], 1);
    }
    for (; peaks[first] > kShortestPeriod; --first) {
      peaks[first - 1] = next_peak(lane, peaks[first], -1);
    }
    for (int p = first; p <= last; ++p) {
      const int period = p < last ? peaks[p + 1] - peaks[p] : peaks[p] - peaks[p - 1];
      const int begin = peaks[p] - kReach, end = std::min(begin + (4 * period + 4) / 5, kFrame);
      for (int i = std::max(begin, 0); i < end; ++i) weights_.floats()[i * kLanes + lane] = kRaised;
    }
  }

  Lanes contour_{kFrame + 2 * kReach};
  Lanes weights_{kFrame};
};

}  // namespace frontend::FRONTEND_ISA::afe
