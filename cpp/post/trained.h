// The steps with which a trained Kaldi system takes its features. None waits for a statistic.
#pragma once

#include <stdexcept>

#include "post/row_step.h"

namespace frontend {

// The user chose the file, so the message names it.
[[noreturn]] inline void refuse_width(const std::string& source, const std::string& fits,
                                      int columns) {
  throw std::invalid_argument(source + " is for features of " + fits + " columns, but these have " +
                              std::to_string(columns));
}

// As apply-cmvn, with stored statistics.
class StoredCmvn final : public RowStep {
 public:
  explicit StoredCmvn(const Parameters& own)
      : source_(own.text("source")),
        scales_(own.row("scales")),
        offsets_(own.row("offsets", static_cast<int>(scales_.size()))) {}

  int64_t delay() const override { return 0; }

 private:
  int columns_out(int columns) const override {
    const int width = static_cast<int>(scales_.size());
    if (columns != width) refuse_width(source_, std::to_string(width), columns);
    return columns;
  }

  void compute(const RowSpan& in, float* out) override {
    for (int64_t t = in.begin; t < in.end; ++t) {
      for (int64_t c = 0; c < in.columns; ++c) *out++ = in[t][c] * scales_[c] + offsets_[c];
    }
  }

  const std::string& source_;
  const std::vector<float>& scales_;
  const std::vector<float>& offsets_;
};

// As splice-feats: each row between its neighbours. The first and last repeat beyond the ends.
class Splice final : public RowStep {
 public:
  explicit Splice(const Parameters& own) : reach_(own.whole("reach", 0, kLargestReach)) {}

  int64_t delay() const override { return reach_; }

 private:
  static constexpr int kLargestReach = 100, kMostColumns = 1 << 20;

  int columns_out(int columns) const override {
    const int64_t total = int64_t{columns} * (2 * reach_ + 1);
    if (total > kMostColumns) refuse_plan("steps", "splice too many columns");
    return static_cast<int>(total);
  }

  int64_t history() const override { return reach_; }

  void compute(const RowSpan& in, float* out) override {
    for (int64_t t = in.begin; t < in.end; ++t) {
      for (int64_t row = t - reach_; row <= t + reach_; ++row) {
        out = std::copy_n(in[std::clamp<int64_t>(row, 0, in.rows - 1)], in.columns, out);
      }
    }
  }

  int reach_;
};

// As transform-feats. The plan holds the transpose, so that the inner loop adds in a fixed order
// along contiguous values. If that has one row more than the features have columns, it is an
// offset.
class Transform final : public RowStep {
 public:
  explicit Transform(const Parameters& own)
      : source_(own.text("source")), transpose_(own.array("transpose")) {
    if (transpose_.values.empty()) refuse_plan("transpose", "is empty");
  }

  int64_t delay() const override { return 0; }

 private:
  int columns_out(int columns) const override {
    const int width = transpose_.rows;
    if (columns != width && columns != width - 1) {
      refuse_width(source_, std::to_string(width - 1) + " or " + std::to_string(width), columns);
    }
    return transpose_.columns;
  }

  void compute(const RowSpan& in, float* out) override {
    const int width = transpose_.columns;
    for (int64_t t = in.begin; t < in.end; ++t, out += width) {
      std::fill_n(out, width, 0.0f);
      for (int c = 0; c < transpose_.rows; ++c) {
        const float value = c < in.columns ? in[t][c] : 1;
        const float* const weights = transpose_.row(c);
        for (int i = 0; i < width; ++i) out[i] += value * weights[i];
      }
    }
  }

  const std::string& source_;
  const Matrix& transpose_;
};

}  // namespace frontend
