// Each row against a statistic of a window of rows, column by column.
//
// Every window is summed afresh. Running sums would be quicker, but would drift over a long
// stream, and their rounding would depend on the chunking.
#pragma once

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>
#include <vector>

#include "post/row_span.h"

namespace frontend {

// Folds the differences between the window's rows and row t, per column, starting from zero.
template <class Fold>
void fold_window(const RowSpan& in, int64_t t, const int64_t* window, std::vector<double>& result,
                 Fold fold) {
  std::fill(result.begin(), result.end(), 0);
  const float* const own = in[t];
  for (int64_t row = window[0]; row < window[1]; ++row) {
    const float* const other = in[row];
    for (int64_t c = 0; c < in.columns; ++c) {
      result[c] = fold(result[c], static_cast<double>(other[c]) - own[c]);
    }
  }
}

// `windows` holds a first row and an end for each wanted row. The statistics are:
//   mean      the row less the mean
//   variance  the same, over the standard deviation
//   maximum   the row less the maximum
//   rank      (rank - 1/2) / count, with ranks from 1 and ties averaged
inline void sliding(const RowSpan& in, const std::string& statistic, const int64_t* windows,
                    float* out) {
  std::vector<double> first(in.columns), second(in.columns);
  for (int64_t t = in.begin; t < in.end; ++t, windows += 2) {
    if (windows[0] < 0 || windows[0] > t || windows[1] <= t || windows[1] > in.rows) {
      throw std::invalid_argument("a window must hold its row and lie within the matrix");
    }
    const double count = windows[1] - windows[0];
    if (statistic == "maximum") {
      fold_window(in, t, windows, first, [](double most, double x) { return x > most ? x : most; });
      for (const double most : first) *out++ = static_cast<float>(0 - most);
    } else if (statistic == "rank") {
      fold_window(in, t, windows, first, [](double sum, double x) {
        return sum + ((x < 0 ? 0.5 : 0) + (x <= 0 ? 0.5 : 0));
      });
      for (const double below : first) *out++ = static_cast<float>(below / count);
    } else {
      const bool scaled = statistic == "variance";
      fold_window(in, t, windows, first, [](double sum, double x) { return sum + x; });
      if (scaled)
        fold_window(in, t, windows, second, [](double sum, double x) { return sum + x * x; });
      for (int64_t c = 0; c < in.columns; ++c) {
        const double mean = first[c] / count, variance = second[c] / count - mean * mean;
        *out++ =
            static_cast<float>((0 - mean) / (scaled && variance > 0 ? std::sqrt(variance) : 1));
      }
    }
  }
}

}  // namespace frontend
