// Filters that run down each column of a feature matrix.
#pragma once

#include <algorithm>
#include <vector>

#include "post/row_span.h"

namespace frontend {

// An odd number of taps, centred on each row. The first and last rows repeat beyond the ends.
inline void fir(const RowSpan& in, const std::vector<double>& taps, float* out) {
  const int64_t reach = taps.size() / 2;
  std::vector<double> sums(in.columns);
  for (int64_t t = in.begin; t < in.end; ++t) {
    std::fill(sums.begin(), sums.end(), 0);
    for (size_t j = 0; j < taps.size(); ++j) {
      const double tap = taps[j];
      const float* const row = in[std::clamp<int64_t>(t - reach + j, 0, in.rows - 1)];
      for (int64_t c = 0; c < in.columns; ++c) sums[c] += tap * row[c];
    }
    out = std::copy(sums.begin(), sums.end(), out);
  }
}

// Chen and Bilmes, "MVA processing of speech features": each row becomes the mean of `order`
// earlier outputs, itself and `order` later inputs. Rows that lack such neighbours pass through.
inline void arma(const RowSpan& in, int order, float* out) {
  std::copy(in[0], in[in.rows], out);
  std::vector<double> sums(in.columns);
  for (int64_t t = order; t + order < in.rows; ++t) {
    std::fill(sums.begin(), sums.end(), 0);
    for (int64_t row = t - order; row <= t + order; ++row) {
      for (int64_t c = 0; c < in.columns; ++c) sums[c] += out[row * in.columns + c];
    }
    for (int64_t c = 0; c < in.columns; ++c) {
      out[t * in.columns + c] = static_cast<float>(sums[c] / (2 * order + 1));
    }
  }
}

}  // namespace frontend
