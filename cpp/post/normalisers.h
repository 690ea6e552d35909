// Steps that set each value against a statistic of its whole column. sliding.h has them for
// windows.
#pragma once

#include <cmath>
#include <cstring>
#include <numeric>

#include "post/gaussian_quantile.h"
#include "post/row_step.h"

namespace frontend {

// Of value(row, column).
template <class Value>
std::vector<double> column_means(int64_t rows, int64_t columns, Value value) {
  std::vector<double> sums(columns);
  for (int64_t t = 0; t < rows; ++t) {
    for (int64_t c = 0; c < columns; ++c) sums[c] += value(t, c);
  }
  for (double& sum : sums) sum /= rows;
  return sums;
}

// Subtracts the mean from the first `columns`, or from all if that is not given.
class Cms final : public RowStep {
 public:
  explicit Cms(const Parameters& own) : count_(own.has("columns") ? own.count("columns") : 0) {}

 private:
  int columns_out(int columns) const override { return require_columns(columns, count_); }

  void compute(const RowSpan& in, float* out) override {
    const int64_t count = count_ > 0 ? count_ : in.columns;
    const auto value = [in](int64_t t, int64_t c) -> double { return in[t][c]; };
    std::vector<double> means = column_means(in.rows, count, value);
    means.resize(in.columns);
    for (int64_t t = 0; t < in.rows; ++t) {
      for (int64_t c = 0; c < in.columns; ++c) *out++ = static_cast<float>(in[t][c] - means[c]);
    }
  }

  int count_;
};

class Mvn final : public RowStep {
  void compute(const RowSpan& in, float* out) override {
    // Measured from the first row, a constant column is exactly zero.
    const auto shifted = [in](int64_t t, int64_t c) { return in[t][c] - double{in[0][c]}; };
    const std::vector<double> means = column_means(in.rows, in.columns, shifted);
    const auto centred = [&](int64_t t, int64_t c) { return shifted(t, c) - means[c]; };
    const auto square = [&](int64_t t, int64_t c) { return centred(t, c) * centred(t, c); };
    std::vector<double> deviations = column_means(in.rows, in.columns, square);
    for (double& x : deviations) x = x > 0 ? std::sqrt(x) : 1;
    for (int64_t t = 0; t < in.rows; ++t) {
      for (int64_t c = 0; c < in.columns; ++c) {
        *out++ = static_cast<float>(centred(t, c) / deviations[c]);
      }
    }
  }
};

// Maps each column, by rank, onto a unit Gaussian.
class Heq final : public RowStep {
  struct Entry {
    uint32_t key;
    uint32_t row;
  };

  void compute(const RowSpan& in, float* out) override {
    // A run of ties from place i to j shares the rank (i + j)/2, so there are half ranks too.
    std::vector<float> levels(2 * in.rows - 1);
    for (size_t i = 0; i < levels.size(); ++i) {
      levels[i] = gaussian_quantile((i + 1.0) / (2 * in.rows));
    }
    std::vector<Entry> entries(in.rows), spare(in.rows);
    for (int64_t c = 0; c < in.columns; ++c) {
      check_for_interrupt();
      for (uint32_t t = 0; t < in.rows; ++t) entries[t] = {ordered_bits(in[t][c]), t};
      sort(entries, spare);
      for (int64_t first = 0, end = 0; first < in.rows; first = end) {
        while (end < in.rows && entries[end].key == entries[first].key) ++end;
        for (int64_t i = first; i < end; ++i) {
          out[entries[i].row * in.columns + c] = levels[first + end - 1];
        }
      }
    }
  }

  // These rise as the value does.
  static uint32_t ordered_bits(float value) {
    constexpr uint32_t kSign = 1u << 31;
    value += 0.0f;  // So that -0 ties with 0.
    uint32_t bits;
    std::memcpy(&bits, &value, sizeof bits);
    return bits & kSign ? ~bits : bits | kSign;
  }

  // A byte at a time, which is several times as quick as comparing.
  static void sort(std::vector<Entry>& entries, std::vector<Entry>& spare) {
    for (int shift = 0; shift < 32; shift += 8) {
      uint32_t places[257] = {};
      for (const Entry& entry : entries) ++places[(entry.key >> shift & 255) + 1];
      std::partial_sum(places, places + 256, places);
      for (const Entry& entry : entries) spare[places[entry.key >> shift & 255]++] = entry;
      entries.swap(spare);
    }
  }
};

}  // namespace frontend
