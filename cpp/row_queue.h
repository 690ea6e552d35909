#pragma once

#include <algorithm>

#include "stage.h"

namespace frontend {

// Rows that wait to be taken. It allocates only while its backlog grows.
class RowQueue {
 public:
  explicit RowQueue(int columns = 1) : columns_(columns) {}

  int columns() const { return columns_; }
  int64_t size() const { return (end_ - begin_) / columns_; }

  // Where up to so many more may be written. filled_to() then says how far that went.
  float* room(int64_t rows) {
    if (end_ + rows * columns_ > values_.size()) {
      if (begin_ > 0) std::copy(values_.begin() + begin_, values_.begin() + end_, values_.begin());
      end_ -= begin_, begin_ = 0;
    }
    if (end_ + rows * columns_ > values_.size()) values_.resize(2 * (end_ + rows * columns_));
    return values_.data() + end_;
  }

  void filled_to(const float* end) { end_ = end - values_.data(); }

  // They stay valid until the next call of room().
  Rows take(int64_t most) {
    const Rows rows{values_.data() + begin_, std::min(most, size())};
    begin_ += rows.count * columns_;
    return rows;
  }

 private:
  int columns_;
  std::vector<float> values_;
  size_t begin_ = 0;
  size_t end_ = 0;
};

}  // namespace frontend
