// Each row against a statistic of a window of rows, column by column, at a cost per row that does
// not grow with the window.
#pragma once

#include <cmath>

#include "post/gaussian_quantile.h"
#include "post/row_step.h"

namespace frontend {

// Row t's window has that row and the `history` rows before it, but never ends before `least_end`.
struct Windows {
  int64_t history;
  int64_t least_end;

  int64_t first(int64_t t) const { return std::max<int64_t>(t - history, 0); }
  int64_t end(int64_t t) const { return std::max(t + 1, least_end); }
};

// Of the differences between some values and a pivot.
struct Moments {
  double sum = 0;
  double squares = 0;
  double most = 0;

  Moments operator+(const Moments& other) const {
    return {sum + other.sum, squares + other.squares, std::max(most, other.most)};
  }
};

// Sums that add the new row and take away the old would drift, and round by the chunking. Instead,
// every (history + 1)th frame is a pivot. A window holds exactly one, and is summed outwards from
// it, so the windows of a pivot share their partial sums (van Herk's method).
template <class Statistic>
void slide_moments(const RowSpan& in, const Windows& windows, int64_t column, float* out,
                   std::vector<Moments>& before, Statistic statistic) {
  const int64_t period = windows.history + 1;
  before.reserve(std::min(period, in.rows));  // Element i covers the i rows before the pivot.
  for (int64_t t = in.begin; t < in.end;) {
    const int64_t pivot = t - (t + in.offset) % period;
    const double base = in[pivot][column];
    const auto of_row = [&](int64_t row) {
      const double difference = in[row][column] - base;
      return Moments{difference, difference * difference, difference};
    };
    before.assign(1, Moments{});
    for (int64_t row = pivot - 1; row >= windows.first(t); --row) {
      before.push_back(before.back() + of_row(row));
    }
    Moments after;
    for (int64_t next = pivot; t < std::min(in.end, pivot + period); ++t, out += in.columns) {
      while (next < windows.end(t)) after = after + of_row(next++);
      const Moments window = before[pivot - windows.first(t)] + after;
      *out = static_cast<float>(statistic(window, next - windows.first(t), in[t][column] - base));
    }
  }
}

// How many of a changing set of values lie below each of some fixed ones, as a Fenwick tree.
class RankCounts {
 public:
  // Empties the set. The fixed values are those of this column in the wanted rows.
  void restart(const RowSpan& in, int64_t column) {
    levels_.clear();
    for (int64_t t = in.begin; t < in.end; ++t) {
      if (!std::isnan(in[t][column])) levels_.push_back(in[t][column]);  // It has no place.
    }
    std::sort(levels_.begin(), levels_.end());
    tree_.assign(2 * levels_.size() + 2, 0);
  }

  void add(float value, int count) {
    for (size_t i = slot(value); i < tree_.size(); i += i & -i) tree_[i] += count;
  }

  // Ties count as a half.
  double below(float level) const {
    const size_t own = slot(level);
    return (up_to(own - 1) + up_to(own)) / 2.0;
  }

 private:
  // From 1. The levels have the even slots, and the gaps around them the odd ones.
  size_t slot(float value) const {
    const auto at = std::lower_bound(levels_.begin(), levels_.end(), value);
    return 2 * (at - levels_.begin()) + 1 + (at != levels_.end() && *at == value);
  }

  int64_t up_to(size_t i) const {
    int64_t total = 0;
    for (; i > 0; i -= i & -i) total += tree_[i];
    return total;
  }

  std::vector<float> levels_;
  std::vector<int> tree_;
};

inline void slide_ranks(const RowSpan& in, const Windows& windows, int64_t column, float* out,
                        RankCounts& counts) {
  counts.restart(in, column);
  int64_t first = windows.first(in.begin), end = first;
  for (int64_t t = in.begin; t < in.end; ++t, out += in.columns) {
    while (end < windows.end(t)) counts.add(in[end++][column], 1);
    while (first < windows.first(t)) counts.add(in[first++][column], -1);
    *out = gaussian_quantile(static_cast<float>(counts.below(in[t][column]) / (end - first)));
  }
}

// A normaliser over each row and the `window` rows before it, as Kaldi's apply-cmvn-sliding. The
// first rows, which have little past, all use the first `min_window` rows.
class Sliding final : public RowStep {
 public:
  explicit Sliding(const Parameters& own)
      : name_(own.choice("name", {"cms", "mvn", "heq", "agn"})),
        window_(own.count("window")),
        min_window_(std::min(own.count("min_window"), window_ + 1)),
        level_column_(name_ == "agn" ? own.whole("column", 0) : 0) {}

  int64_t delay() const override { return min_window_ - 1; }

 private:
  int columns_out(int columns) const override {
    return require_columns(columns, level_column_ + 1);
  }
  int64_t history() const override { return window_; }
  int64_t ready(int64_t received) const override { return received < min_window_ ? 0 : received; }

  void compute(const RowSpan& in, float* out) override {
    const Windows windows{window_, std::min(min_window_ - in.offset, in.rows)};
    // Each takes the window's moments, its size, and the row's own difference from the pivot.
    const auto centred = [](const Moments& window, double count, double own) {
      return (count * own - window.sum) / count;
    };
    const auto standardised = [&](const Moments& window, double count, double own) {
      const double mean = window.sum / count, variance = window.squares / count - mean * mean;
      return centred(window, count, own) / (variance > 0 ? std::sqrt(variance) : 1);
    };
    const auto below_peak = [](const Moments& window, double, double own) {
      return own - window.most;
    };
    if (name_ == "agn") {
      std::copy(in[in.begin], in[in.end], out);
      return slide_moments(in, windows, level_column_, out + level_column_, moments_, below_peak);
    }
    for (int64_t column = 0; column < in.columns; ++column) {
      check_for_interrupt();
      if (name_ == "heq") {
        slide_ranks(in, windows, column, out + column, counts_);
      } else if (name_ == "mvn") {
        slide_moments(in, windows, column, out + column, moments_, standardised);
      } else {
        slide_moments(in, windows, column, out + column, moments_, centred);
      }
    }
  }

  std::string name_;
  int window_;
  int min_window_;
  int level_column_;
  // Kept between pushes, so that a live stream allocates nothing.
  std::vector<Moments> moments_;
  RankCounts counts_;
};

}  // namespace frontend
