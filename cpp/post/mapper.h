// A piecewise-linear mapping of feature rows: equations 1 and 6 of Suzuki et al.
//
//   out = sum over k of p(k | P in) A_k [1, in], with a diagonal Gaussian mixture over P in.
//
// A matrix library would be as quick, but its rounding depends on how many rows come at once. Every
// inner loop here runs along contiguous values and adds in a fixed order.
#pragma once

#include <cmath>
#include <stdexcept>

#include "post/row_step.h"

namespace frontend {

class Mapper final : public RowStep {
 public:
  explicit Mapper(const Parameters& own)
      : projection_(own.array("projection")),
        log_scales_(own.row("log_scales")),
        means_(own.array("means", projection_.columns, static_cast<int>(log_scales_.size()))),
        half_precisions_(own.array("half_precisions", means_.rows, means_.columns)),
        transforms_(own.array("transforms")) {
    const int64_t rows = int64_t{means_.columns} * (1 + projection_.rows);
    if (transforms_.values.empty() || transforms_.rows != rows) {
      refuse_plan("transforms", "do not fit the mapping's other arrays");
    }
  }

  int64_t delay() const override { return 0; }

 private:
  int columns_out(int columns) const override {
    if (columns != projection_.rows) throw std::invalid_argument("the rows do not fit the mapping");
    return transforms_.columns;
  }

  void compute(const RowSpan& in, float* out) override {
    // Components this far below the best, in nats, change a result by less than its rounding.
    constexpr float kNegligible = 16;
    auto& [projected, scores, mapped, sum] = work_;
    for (int64_t t = in.begin; t < in.end; ++t) {
      check_for_interrupt();
      std::fill(projected.begin(), projected.end(), 0);
      add_rows(projection_, 0, in[t], projection_.rows, projected);
      score(projected, scores);
      const float best = *std::max_element(scores.begin(), scores.end());

      std::fill(sum.begin(), sum.end(), 0);
      double total = 0;
      for (size_t k = 0; k < scores.size(); ++k) {
        if (scores[k] < best - kNegligible) continue;
        const int first = static_cast<int>(k) * (1 + projection_.rows);
        std::copy_n(transforms_.row(first), mapped.size(), mapped.begin());
        add_rows(transforms_, first + 1, in[t], projection_.rows, mapped);
        // Systems differ in the last bit of a float's exponential.
        const double weight = scores[k] < best ? std::exp(double{scores[k] - best}) : 1;
        for (size_t c = 0; c < sum.size(); ++c) sum[c] += weight * mapped[c];
        total += weight;
      }
      for (const double value : sum) *out++ = static_cast<float>(value / total);
      if (!std::all_of(out - sum.size(), out, [](float x) { return std::isfinite(x); })) {
        throw std::invalid_argument("the features lie too far from those that the mapping knows");
      }
    }
  }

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
    scores = log_scales_;
    for (int d = 0; d < means_.rows; ++d) {
      const float *const mean = means_.row(d), *const half_precision = half_precisions_.row(d);
      const float x = point[d];
      for (size_t k = 0; k < scores.size(); ++k) {
        scores[k] -= half_precision[k] * (x - mean[k]) * (x - mean[k]);
      }
    }
  }

  const Matrix& projection_;              // inputs x regions' dimensions
  const std::vector<float>& log_scales_;  // Each component's weight over its normaliser.
  const Matrix& means_;                   // regions' dimensions x components
  const Matrix& half_precisions_;         // The same shape: 1 / (2 variance).
  const Matrix& transforms_;              // (components x (1 + inputs)) x outputs

  struct {
    std::vector<float> projected, scores, mapped;
    std::vector<double> sum;
  } work_ = {std::vector<float>(projection_.columns), log_scales_,
             std::vector<float>(transforms_.columns), std::vector<double>(transforms_.columns)};
};

}  // namespace frontend
