// Steps that filter each column over time.
#pragma once

#include "post/row_step.h"

namespace frontend {

// Appends a block for each filter, computed from the last of the `blocks` that the columns make up.
// A filter is centred on its row, and the first and last rows repeat beyond the ends.
class Differences final : public RowStep {
 public:
  explicit Differences(const Parameters& own)
      : blocks_(own.count("blocks")), has_plain_ends_(own.flag("plain_ends")) {
    for (const Parameters& filter : own.parts("filters")) {
      const std::vector<double>& taps = filter.doubles("taps");
      if (taps.size() % 2 == 0) refuse_plan("taps", "must be odd in number");
      filters_.push_back(&taps);
      reach_ = std::max<int64_t>(reach_, taps.size() / 2);
    }
  }

  int64_t delay() const override { return has_plain_ends_ ? kWholeUtterance : reach_; }

 private:
  int width(int columns) const { return columns / blocks_; }

  int columns_out(int columns) const override {
    const int64_t total = require_columns(columns, blocks_) + filters_.size() * width(columns);
    if (total > Parameters::kLargestCount) refuse_plan("filters", "make too many columns");
    return static_cast<int>(total);
  }

  int64_t history() const override { return reach_; }

  void compute(const RowSpan& in, float* out) override {
    sums_.resize(width(in.columns));
    for (int64_t t = in.begin; t < in.end; ++t) {
      out = std::copy_n(in[t], in.columns, out);
      const bool is_plain =
          has_plain_ends_ && in.rows > 2 * reach_ && (t < reach_ || t >= in.rows - reach_);
      for (const std::vector<double>* taps : filters_) {
        out = is_plain ? subtract(in, t < reach_ ? t : t - 1, out) : filter(in, t, *taps, out);
      }
    }
  }

  float* filter(const RowSpan& in, int64_t t, const std::vector<double>& taps, float* out) {
    const int64_t first = t - static_cast<int64_t>(taps.size() / 2), width = sums_.size();
    double* const sums = sums_.data();
    std::fill_n(sums, width, 0);
    for (size_t j = 0; j < taps.size(); ++j) {
      const double tap = taps[j];
      const float* const row = in[std::clamp<int64_t>(first + j, 0, in.rows - 1) + 1] - width;
      for (int64_t c = 0; c < width; ++c) sums[c] += tap * row[c];
    }
    return std::copy_n(sums, width, out);
  }

  // Near the ends, HTK's version 1 takes the plain difference between a row and the next.
  float* subtract(const RowSpan& in, int64_t t, float* out) const {
    for (int64_t c = in.columns - width(in.columns); c < in.columns; ++c) {
      *out++ = in[t + 1][c] - in[t][c];
    }
    return out;
  }

  int blocks_;
  bool has_plain_ends_;
  std::vector<const std::vector<double>*> filters_;
  int64_t reach_ = 0;
  std::vector<double> sums_;
};

// Chen and Bilmes, "MVA processing of speech features": each row becomes the mean of `order`
// earlier outputs, itself and `order` later inputs. Rows that lack such neighbours pass through.
class Arma final : public RowStep {
 public:
  explicit Arma(const Parameters& own) : order_(own.whole("order", 1, kLargestOrder)) {}

  int64_t delay() const override { return order_; }

 private:
  static constexpr int kLargestOrder = 1000;

  void compute(const RowSpan& in, float* out) override {
    earlier_.resize(order_ * in.columns);
    sums_.resize(in.columns);
    const auto earlier = [&](int64_t frame) { return &earlier_[frame % order_ * in.columns]; };
    for (int64_t t = in.begin; t < in.end; ++t, out += in.columns) {
      const int64_t frame = in.offset + t;
      if (frame < order_ || t + order_ >= in.rows) {
        std::copy_n(in[t], in.columns, out);
      } else {
        std::fill(sums_.begin(), sums_.end(), 0);
        for (int step = -order_; step <= order_; ++step) {
          const float* const row = step < 0 ? earlier(frame + step) : in[t + step];
          for (int64_t c = 0; c < in.columns; ++c) sums_[c] += row[c];
        }
        for (int64_t c = 0; c < in.columns; ++c) {
          out[c] = static_cast<float>(sums_[c] / (2 * order_ + 1));
        }
      }
      std::copy_n(out, in.columns, earlier(frame));
    }
  }

  int order_;
  std::vector<float> earlier_;  // The latest outputs, as a ring.
  std::vector<double> sums_;
};

}  // namespace frontend
