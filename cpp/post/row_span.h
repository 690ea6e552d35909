#pragma once

#include <cstdint>

namespace frontend {

// A borrowed matrix of features, and the rows for which a result is wanted.
struct RowSpan {
  const float* values;
  int64_t rows;
  int64_t columns;
  int64_t begin;
  int64_t end;

  const float* operator[](int64_t row) const { return values + row * columns; }
};

}  // namespace frontend
