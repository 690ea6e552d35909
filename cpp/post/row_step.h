// What a row step implements: a function from a matrix to some rows of its result. This keeps the
// rows that it still needs, so that a stream and a whole utterance take the same path.
#pragma once

#include <algorithm>
#include <utility>

#include "interrupt.h"
#include "parameters.h"
#include "stage.h"

namespace frontend {

// A borrowed matrix of features, and the rows for which a result is wanted.
struct RowSpan {
  const float* values;
  int64_t rows;
  int64_t columns;
  int64_t begin;
  int64_t end;
  int64_t offset;  // The frame of the utterance that row 0 is.

  const float* operator[](int64_t row) const { return values + row * columns; }
};

// Unless it says otherwise, a step waits for the whole utterance, and keeps the number of columns.
class RowStep : public Stage {
 public:
  int start(int columns, const std::string&) final {
    columns_ = columns;
    return columns_out(columns);
  }

  int64_t delay() const override { return kWholeUtterance; }

  int64_t push(Rows in, bool last, float* out) final {
    const int64_t received = offset_ + held_.size() / columns_ + in.count;
    const int64_t end = last ? received : std::max(written_, ready(received));
    const bool is_held = !last || !held_.empty();
    if (is_held) held_.insert(held_.end(), in.values, in.values + in.count * columns_);
    if (end == written_) return 0;

    const float* const values = is_held ? held_.data() : in.values;
    compute({values, received - offset_, columns_, written_ - offset_, end - offset_, offset_},
            out);
    const int64_t keep_from = last ? received : std::max(offset_, end - history());
    if (is_held) held_.erase(held_.begin(), held_.begin() + (keep_from - offset_) * columns_);
    offset_ = keep_from;
    return end - std::exchange(written_, end);
  }

 protected:
  // Throws if it cannot take so many.
  virtual int columns_out(int columns) const { return columns; }

  // How many earlier rows a row's result reads.
  virtual int64_t history() const { return 0; }

  // How many results can be given once so many rows have arrived, with more to come.
  virtual int64_t ready(int64_t received) const {
    return delay() < kWholeUtterance ? received - delay() : 0;
  }

  // At least one row is wanted. The matrix goes beyond them only as far as the utterance has.
  virtual void compute(const RowSpan& in, float* out) = 0;

  static int require_columns(int columns, int least) {
    if (columns < least) refuse_plan("steps", "need more columns than the features have");
    return columns;
  }

 private:
  int columns_ = 0;
  std::vector<float> held_;
  int64_t offset_ = 0;
  int64_t written_ = 0;
};

}  // namespace frontend
