// A Hermitian matrix of a size D as D x D real numbers, with a frequency in each lane.
//
// Each row gives the real and imaginary parts left of the diagonal, and then the diagonal. Sums of
// outer products, and quadratic forms, are then plain loops over real numbers.
#pragma once

#include "audio/complex_matrix.h"

namespace frontend::FRONTEND_ISA {

// Of x x^H, times `scale`.
FRONTEND_INLINE void pack_outer(const Complex* x, int size, Vec scale, Vec* to) {
  for (int i = 0; i < size; ++i) {
    const Complex scaled = x[i] * scale;
    for (int j = 0; j < i; ++j) {
      const Complex product = times_conjugate(scaled, x[j]);
      *to++ = product.re, *to++ = product.im;
    }
    *to++ = scaled.re * x[i].re + scaled.im * x[i].im;
  }
}

FRONTEND_INLINE int packed_diagonal(int row) { return row * (row + 2); }

// To the lower triangle.
inline void unpack(const Vec* packed, int size, ComplexMatrix& to) {
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j < i; ++j, packed += 2) to[i][j] = {packed[0], packed[1]};
    to[i][i] = {*packed++, Vec{}};
  }
}

// The Cholesky factor, once the trace is 1 and the diagonal has grown by `loading`.
inline void factorise(const Vec* packed, int size, float loading, ComplexMatrix& factor) {
  constexpr float kTiny = 1e-20f;
  unpack(packed, size, factor);
  Vec trace = splat(kTiny);
  for (int i = 0; i < size; ++i) trace += factor[i][i].re;
  const Vec scale = 1.0f / trace;
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j <= i; ++j) factor[i][j] = factor[i][j] * scale;
    factor[i][i].re += loading;
  }
  cholesky(factor, size, 0);
}

FRONTEND_INLINE void add_scaled(const Vec* from, Vec scale, int count, Vec* to) {
  for (int i = 0; i < count; ++i) to[i] += from[i] * scale;
}

// In four sums, since a single one would wait for itself.
FRONTEND_INLINE Vec sum_of_products(const Vec* a, const Vec* b, int count) {
  Vec sums[4] = {};
  int i = 0;
  for (; i + 4 <= count; i += 4) {
    for (int j = 0; j < 4; ++j) sums[j] += a[i + j] * b[i + j];
  }
  for (; i < count; ++i) sums[0] += a[i] * b[i];
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

}  // namespace frontend::FRONTEND_ISA
