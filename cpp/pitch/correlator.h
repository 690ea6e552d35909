// The normalised cross-correlation (NCCF) of each frame with itself at each lag, a frame per lane.
#pragma once

#include "analysis/filterbank.h"
#include "pitch/plan.h"
#include "simd/transpose.h"

namespace frontend::FRONTEND_ISA {

class Correlator {
 public:
  Correlator(const PitchPlan& plan, const Filterbank& interpolation)
      : plan_(plan),
        interpolation_(interpolation),
        rows_(plan.span()),
        samples_(plan.span() + kTogether),
        products_(plan.lags() + kTogether),
        energies_(plan.span()),
        nccf_(plan.lags()),
        costs_(plan.candidates()) {}

  void correlate(const PitchInput& input, int64_t first, int count) {
    Vec ballast = {}, revised = {};
    for (int lane = 0; lane < count; ++lane) {
      cut_frame(input, first + lane, rows_.floats(lane));
      ballast[lane] = input.ballasts[2 * (first + lane)];
      revised[lane] = input.ballasts[2 * (first + lane) + 1];
    }
    rows_.write(count, samples_);
    remove_mean();
    multiply_at_each_lag();
    sum_energies();
    normalise(ballast, revised);
  }

  // At the measured lags, without the ballast.
  const Lanes& nccf() const { return nccf_; }
  // Of each candidate: the paper's equation 5.
  const Lanes& costs() const { return costs_; }

 private:
  static constexpr int kTogether = 8;  // Lags whose sums stay in registers.

  // Beyond the signal's ends it holds zeros.
  void cut_frame(const PitchInput& input, int64_t frame, float* row) const {
    const int64_t start = plan_.first_start + frame * plan_.frame_shift, span = plan_.span();
    const int64_t begin = std::clamp<int64_t>(-start, 0, span);
    const int64_t end = std::clamp<int64_t>(input.count - start, begin, span);
    std::fill(row, row + begin, 0.0f);
    std::fill(row + end, row + span, 0.0f);
    if (begin == end) return;
    const float* const from = input.samples + (start + begin);
    row += begin;
    row[0] = from[0] * (1 - plan_.preemphasis);
    for (int i = 1; i < end - begin; ++i) row[i] = from[i] - plan_.preemphasis * from[i - 1];
  }

  void remove_mean() {
    Vec* const x = samples_.data();
    Vec mean = {};
    for (int i = 0; i < plan_.frame_length; ++i) mean += x[i];
    mean /= static_cast<float>(plan_.frame_length);
    for (int i = 0, span = plan_.span(); i < span; ++i) x[i] -= mean;
  }

  void multiply_at_each_lag() {
    const Vec* const x = samples_.data();
    const int length = plan_.frame_length;
    for (int lag = 0; lag < plan_.lags(); lag += kTogether) {
      const Vec* const later = x + plan_.first_lag + lag;
      Vec sums[kTogether] = {};
      for (int i = 0; i < length; ++i) {
#pragma GCC unroll 8
        for (int j = 0; j < kTogether; ++j) sums[j] += x[i] * later[i + j];
      }
      for (int j = 0; j < kTogether; ++j) products_[lag + j] = sums[j];
    }
  }

  // The energy of the window at each lag, as the parts before and after a boundary inside it. A
  // running sum would subtract, and so lose a quiet window that follows a loud one.
  void sum_energies() {
    const Vec* const x = samples_.data();
    const int length = plan_.frame_length, lags = plan_.first_lag + plan_.lags();
    for (int first = 0; first < lags; first += length) {
      const int boundary = first + length;
      Vec before = {}, after = {};
      for (int i = boundary - 1; i >= first; --i) energies_[i] = before += x[i] * x[i];
      for (int lag = first + 1; lag < std::min(boundary, lags); ++lag) {
        energies_[lag] += after += x[lag + length - 1] * x[lag + length - 1];
      }
    }
  }

  static FRONTEND_INLINE Vec over_root(Vec x, Vec square) {
    return square > 0.0f ? x / sqrt(square) : Vec{};
  }

  void normalise(Vec ballast, Vec revised) {
    Vec mean_norm = {};
    for (int i = 0; i < plan_.lags(); ++i) {
      const Vec norm = energies_[0] * energies_[plan_.first_lag + i];
      nccf_[i] = over_root(products_[i], norm);
      products_[i] = over_root(products_[i], norm + ballast);
      mean_norm += norm / static_cast<float>(plan_.lags());
    }
    interpolation_.apply(products_, costs_);
    const Vec scale = over_root(sqrt(mean_norm + ballast), mean_norm + revised);
    for (int i = 0; i < plan_.candidates(); ++i) {
      const Vec nccf = scale * costs_[i];
      costs_[i] = (1.0f - nccf) + plan_.long_lag_costs[i] * nccf;
    }
  }

  const PitchPlan& plan_;
  const Filterbank& interpolation_;
  RowTile rows_;
  Lanes samples_;
  Lanes products_;
  Lanes energies_;
  Lanes nccf_;
  Lanes costs_;
};

}  // namespace frontend::FRONTEND_ISA
