// Elementary functions on vectors. test_vector_math.py holds each to its stated error.
#pragma once

#include "simd/vector.h"

namespace frontend::FRONTEND_ISA {

// ln 2 in two parts; a multiple of the first by any exponent is exact.
constexpr float kLn2High = 355.0f / 512;
constexpr float kLn2Low = static_cast<float>(0.69314718055994531 - 355.0 / 512);

// c0 + c1 x + c2 x^2 + ...
template <class... Rest>
FRONTEND_INLINE Vec polynomial(Vec x, float c0, Rest... rest) {
  if constexpr (sizeof...(rest) == 0) {
    return splat(c0);
  } else {
    return c0 + x * polynomial(x, rest...);
  }
}

// ln((1 + s)/(1 - s)) for |s| <= 0.172, by its series.
FRONTEND_INLINE Vec twice_atanh(Vec s) {
  return s * polynomial(s * s, 2.0f, 2.0f / 3, 2.0f / 5, 2.0f / 7, 2.0f / 9);
}

// For positive normal x. Relative error under 3e-7, and log(1) is exactly 0.
FRONTEND_INLINE Vec log(Vec x) {
  constexpr int32_t kRootHalfBits = 0x3f3504f3;
  const IntVec offset = (IntVec)((BitVec)x - kRootHalfBits);  // Unsigned, so no x overflows.
  const Vec exponent = to_float(offset >> 23);
  const Vec mantissa = (Vec)((offset & 0x7fffff) + kRootHalfBits);  // From 0.707 to 1.414.
  const Vec log_mantissa = twice_atanh((mantissa - 1.0f) / (mantissa + 1.0f));
  return exponent * kLn2High + (exponent * kLn2Low + log_mantissa);
}

// Relative error under 2e-7, and exp(0) is exactly 1. Outside -87..88 it saturates, so that the
// result is always a positive normal number.
FRONTEND_INLINE Vec exp(Vec x) {
  constexpr float kRounder = 3 << 22;  // Adding it leaves the nearest integer in the low bits.
  x = clamp(x, -87, 88);
  const Vec shifted = x * 1.44269504f + kRounder;
  const Vec n = shifted - kRounder;
  const Vec r = (x - n * kLn2High) - n * kLn2Low;
  const Vec series =
      polynomial(r, 1.0f, 1.0f, 1.0f / 2, 1.0f / 6, 1.0f / 24, 1.0f / 120, 1.0f / 720, 1.0f / 5040);
  return (Vec)((BitVec)series + ((BitVec)shifted << 23));
}

// E1(x), the integral of exp(-t)/t from x to infinity, for positive normal x.
// Relative error under 1e-6 wherever the result is a normal number.
FRONTEND_INLINE Vec exponential_integral(Vec x) {
  constexpr float kEulerGamma = 0.57721566f;
  // The power series, whose k-th term is -(-x)^k / (k k!).
  const Vec small = min(x, 1);
  const Vec below_one =
      polynomial(small, -kEulerGamma, 1.0f, -1.0f / 4, 1.0f / 18, -1.0f / 96, 1.0f / 600,
                 -1.0f / 4320, 1.0f / 35280, -1.0f / 322560, 1.0f / 3265920) -
      log(small);
  // A minimax fit of x exp(x) E1(x) as a ratio of quartics in 1/x, good to 2e-8.
  const Vec u = 1.0f / max(x, 1);
  const Vec above_one = exp(-x) * u *
                        (polynomial(u, 1.0f, 8.61621559f, 18.267204f, 8.80899508f, 0.27649122f) /
                         polynomial(u, 1.0f, 9.61620953f, 25.8840043f, 21.4398706f, 4.05214956f));
  return x <= 1.0f ? below_one : above_one;
}

}  // namespace frontend::FRONTEND_ISA
