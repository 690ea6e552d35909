// The small linear algebra that arrays of microphones need, with a frequency in each lane.
#pragma once

#include "simd/complex.h"

namespace frontend::FRONTEND_ISA {

// It starts as zeros.
class ComplexMatrix {
 public:
  ComplexMatrix(int rows, int columns) : columns_(columns), values_(2 * rows * columns) {}

  void clear() { values_.clear(); }
  FRONTEND_INLINE Complex* operator[](int row) {
    return reinterpret_cast<Complex*>(values_.data()) + row * columns_;
  }
  FRONTEND_INLINE const Complex* operator[](int row) const {
    return reinterpret_cast<const Complex*>(values_.data()) + row * columns_;
  }

 private:
  int columns_;
  Vectors values_;
};

// Of a[i] conj(b[i]).
FRONTEND_INLINE Complex dot(const Complex* a, const Complex* b, int count) {
  Complex sum = {};
  for (int i = 0; i < count; ++i) sum = sum + times_conjugate(a[i], b[i]);
  return sum;
}

// Solves L y = x in place, where `factor` is from cholesky().
inline void solve_lower(const ComplexMatrix& factor, int size, Complex* x) {
  for (int i = 0; i < size; ++i) {
    Complex rest = x[i];
    for (int j = 0; j < i; ++j) rest = rest - factor[i][j] * x[j];
    x[i] = rest * factor[i][i].re;
  }
}

// Solves L L^H y = x in place.
inline void solve(const ComplexMatrix& factor, int size, Complex* x) {
  solve_lower(factor, size, x);
  for (int i = size - 1; i >= 0; --i) {
    x[i] = x[i] * factor[i][i].re;
    for (int j = 0; j < i; ++j) x[j] = x[j] - times_conjugate(x[i], factor[i][j]);
  }
}

// Replaces the lower triangle of a Hermitian matrix by L, where it is L L^H once its diagonal has
// grown by the share `loading`. L's diagonal is kept as its inverse. A row that rounding has left
// with nothing of its own, as that of a dead channel, is dropped: its solution is zero.
inline void cholesky(ComplexMatrix& matrix, int size, float loading) {
  for (int i = 0; i < size; ++i) {
    Complex* const row = matrix[i];
    for (int j = 0; j < i; ++j) row[j] = (row[j] - dot(row, matrix[j], j)) * matrix[j][j].re;
    const Vec load = loading * row[i].re;
    const Vec pivot = (row[i].re - dot(row, row, i).re) + load;
    row[i] = {pivot > 0.5f * load ? 1.0f / sqrt(pivot) : Vec{}, Vec{}};
  }
}

}  // namespace frontend::FRONTEND_ISA
