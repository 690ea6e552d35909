// A complex number in each lane.
#pragma once

#include "simd/vector.h"

namespace frontend::FRONTEND_ISA {

struct Complex {
  Vec re, im;
};

FRONTEND_INLINE Complex operator+(const Complex& a, const Complex& b) {
  return {a.re + b.re, a.im + b.im};
}
FRONTEND_INLINE Complex operator-(const Complex& a, const Complex& b) {
  return {a.re - b.re, a.im - b.im};
}
FRONTEND_INLINE Complex operator*(const Complex& a, Vec scale) {
  return {a.re * scale, a.im * scale};
}
FRONTEND_INLINE Complex operator*(const Complex& a, const Complex& b) {
  return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}
FRONTEND_INLINE Complex times_conjugate(const Complex& a, const Complex& b) {
  return {a.re * b.re + a.im * b.im, a.im * b.re - a.re * b.im};
}
FRONTEND_INLINE Complex conjugate(const Complex& a) { return {a.re, -a.im}; }
FRONTEND_INLINE Vec squared_size(const Complex& a) { return a.re * a.re + a.im * a.im; }

}  // namespace frontend::FRONTEND_ISA
