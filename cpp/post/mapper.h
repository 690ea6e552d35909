// A piecewise-linear mapping of feature rows: equations 1 and 6 of Suzuki et al.
//
//   out = sum over k of p(k | P in) A_k [1, in], with a diagonal Gaussian mixture over P in.
//
// A matrix library would be as quick, but its rounding depends on how many rows come at once. Every
// inner loop here runs along contiguous values and adds in a fixed order.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "interrupt.h"
#include "plan.h"
#include "post/row_span.h"

namespace frontend {

struct Mapper {
  Matrix projection;              // inputs x regions' dimensions
  Matrix means;                   // regions' dimensions x components
  Matrix half_precisions;         // The same shape: 1 / (2 variance).
  std::vector<float> log_scales;  // Each component's weight over its normaliser.
  Matrix transforms;              // (components x (1 + inputs)) x outputs

  bool is_consistent() const {
    const int components = static_cast<int>(log_scales.size());
    return components > 0 && means.rows == projection.columns && means.columns == components &&
           half_precisions.rows == means.rows && half_precisions.columns == components &&
           transforms.rows == int64_t{components} * (1 + projection.rows);
  }

  void apply(const RowSpan& in, float* out) const {
    // Components this far below the best, in nats, change a result by less than its rounding.
    constexpr float kNegligible = 16;
    std::vector<float> projected(projection.columns), scores, mapped(transforms.columns);
    std::vector<double> sum(transforms.columns);
    for (int64_t t = in.begin; t < in.end; ++t) {
      check_for_interrupt();
      std::fill(projected.begin(), projected.end(), 0);
      add_rows(projection, 0, in[t], projection.rows, projected);
      score(projected, scores);
      const float best = *std::max_element(scores.begin(), scores.end());

      std::fill(sum.begin(), sum.end(), 0);
      double total = 0;
      for (size_t k = 0; k < scores.size(); ++k) {
        if (scores[k] < best - kNegligible) continue;
        const int first = static_cast<int>(k) * (1 + projection.rows);
        std::copy_n(transforms.row(first), mapped.size(), mapped.begin());
        add_rows(transforms, first + 1, in[t], projection.rows, mapped);
        const double weight = scores[k] < best ? std::exp(scores[k] - best) : 1;
        for (size_t c = 0; c < sum.size(); ++c) sum[c] += weight * mapped[c];
        total += weight;
      }
      for (const double value : sum) *out++ = static_cast<float>(value / total);
    }
  }

 private:
  static void add_rows(const Matrix& matrix, int first, const float* weights, int count,
                       std::vector<float>& sum) {
    float* __restrict const to = sum.data();
    const int size = matrix.columns;
    const float* row = matrix.row(first);
    int i = 0;
    for (; i + 4 <= count; i += 4, row += 4 * size) {  // Four at once save loads and stores.
      const float* const w = weights + i;
      for (int c = 0; c < size; ++c) {
        to[c] = to[c] + w[0] * row[c] + w[1] * row[size + c] + w[2] * row[2 * size + c] +
                w[3] * row[3 * size + c];
      }
    }
    for (; i < count; ++i, row += size) {
      for (int c = 0; c < size; ++c) to[c] += weights[i] * row[c];
    }
  }

  void score(const std::vector<float>& point, std::vector<float>& scores) const {
    scores = log_scales;
    for (int d = 0; d < means.rows; ++d) {
      const float *const mean = means.row(d), *const half_precision = half_precisions.row(d);
      const float x = point[d];
      for (size_t k = 0; k < scores.size(); ++k) {
        scores[k] -= half_precision[k] * (x - mean[k]) * (x - mean[k]);
      }
    }
  }
};

}  // namespace frontend
