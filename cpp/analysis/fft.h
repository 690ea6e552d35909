// The DFT of kLanes real frames at once, for any even size.
//
// With a frame in each lane, the scalar algorithm needs no shuffles. Pairs of samples are taken as
// complex numbers and transformed in place by mixed-radix decimation in frequency. The digits are
// never unscrambled: the last step, which separates the real transform, looks each value up.
#pragma once

#include "simd/complex.h"

namespace frontend::FRONTEND_ISA {

class RealFft {
 public:
  explicit RealFft(int size)
      : half_(size / 2),
        tables_(std::make_shared<Tables>(size)),
        scratch_(2 * tables_->odd_radix) {}

  // Overwrites `frames`, and calls emit(k, real, imaginary) for each k from 0 to size/2.
  template <class Emit>
  FRONTEND_INLINE void transform(Lanes& frames, Emit emit) {
    Vec* const z = frames.data();
    transform_pairs(z);
    const int half = half_;
    const int* const position = tables_->position.data();
    const Root* const roots = tables_->roots.data();
    const Complex zero = get(z, 0);
    emit(0, zero.re + zero.im, Vec{});
    emit(half, zero.re - zero.im, Vec{});
    for (int k = 1; 2 * k <= half; ++k) {
      const Complex a = get(z, position[k]), b = get(z, position[half - k]);
      const Complex even = {0.5f * (a.re + b.re), 0.5f * (a.im - b.im)};
      const Complex odd =
          times({a.im + b.im, b.re - a.re}, {0.5f * roots[k].re, 0.5f * roots[k].im});
      emit(k, even.re + odd.re, even.im + odd.im);
      emit(half - k, even.re - odd.re, odd.im - even.im);
    }
  }

  // Calls emit(n, sample) for each sample of the frames that have this spectrum, times `gain`.
  // The Hartley transform, Re - Im of the DFT, is real and is its own inverse. So the forward
  // transform serves to go back to time.
  template <class Emit>
  FRONTEND_INLINE void invert(const Lanes& real, const Lanes& imaginary, const Lanes& gain,
                              Lanes& hartley, Emit emit) {
    const int size = 2 * half_;
    for (int k = 0; k <= half_; ++k) {
      const Vec scale = gain[k] / static_cast<float>(size);
      hartley[k] = scale * (real[k] - imaginary[k]);
      hartley[k > 0 ? size - k : 0] = scale * (real[k] + imaginary[k]);
    }
    transform(hartley, [&](int n, Vec re, Vec im) {
      emit(n, re - im);
      emit(n > 0 ? size - n : 0, re + im);
    });
  }

 private:
  struct Root {
    float re, im;
  };

  struct Tables {
    std::vector<int> radices;
    std::vector<Root> roots;    // exp(-2 pi i k / size)
    std::vector<int> position;  // Where transform_pairs() leaves each frequency.
    int odd_radix = 0;          // The largest, if any.

    explicit Tables(int size) {
      int rest = size / 2;
      for (int radix = 3; rest & (rest - 1); radix += 2) {
        for (; rest % radix == 0; rest /= radix) radices.push_back(odd_radix = radix);
      }
      if (__builtin_ctz(rest) % 2) radices.push_back(2), rest /= 2;
      for (; rest > 1; rest /= 4) radices.push_back(4);

      for (int k = 0; k < size; ++k) {
        const double angle = -2 * kPi * k / size;
        roots.push_back({static_cast<float>(std::cos(angle)), static_cast<float>(std::sin(angle))});
      }
      for (int k = 0; k < size / 2; ++k) {
        int digits = k, span = size / 2, at = 0;
        for (const int radix : radices) {
          span /= radix;
          at += digits % radix * span;
          digits /= radix;
        }
        position.push_back(at);
      }
    }
  };

  static FRONTEND_INLINE Complex get(const Vec* z, int i) { return {z[2 * i], z[2 * i + 1]}; }
  static FRONTEND_INLINE void put(Vec* z, int i, const Complex& x) {
    z[2 * i] = x.re;
    z[2 * i + 1] = x.im;
  }
  static FRONTEND_INLINE Complex times(const Complex& a, Root w) {
    return {a.re * w.re - a.im * w.im, a.re * w.im + a.im * w.re};
  }

  void transform_pairs(Vec* z) {
    const Root* const roots = tables_->roots.data();
    const int half = half_;
    int length = half;
    for (const int radix : tables_->radices) {
      const int span = length / radix, step = 2 * half / length;
      for (Vec* group = z; group < z + 2 * half; group += 2 * length) {
        if (radix == 4) {
          butterfly4<false>(group, span, roots, 0);
          for (int j = 1; j < span; ++j) butterfly4<true>(group + 2 * j, span, roots, j * step);
        } else if (radix == 2) {
          for (int j = 0; j < span; ++j) butterfly2(group + 2 * j, span, roots[j * step]);
        } else if (radix == 5) {
          const Root fifth = roots[2 * half / 5], two_fifths = roots[4 * half / 5];
          for (int j = 0; j < span; ++j) {
            butterfly5(group + 2 * j, span, fifth, two_fifths, roots, j * step);
          }
        } else {
          for (int j = 0; j < span; ++j) odd_butterfly(group + 2 * j, radix, span, j * step);
        }
      }
      length = span;
    }
  }

  static FRONTEND_INLINE void butterfly2(Vec* z, int span, Root twiddle) {
    const Complex a = get(z, 0), b = get(z, span);
    put(z, 0, a + b);
    put(z, span, times(a - b, twiddle));
  }

  template <bool kTwiddle>
  static FRONTEND_INLINE void butterfly4(Vec* z, int span, const Root* roots, int turn) {
    const Complex a = get(z, 0), b = get(z, span), c = get(z, 2 * span), d = get(z, 3 * span);
    const Complex sum_ac = a + c, sum_bd = b + d, difference_ac = a - c;
    const Complex turned_bd = {b.im - d.im, d.re - b.re};  // -i (b - d)
    const Complex one = difference_ac + turned_bd, two = sum_ac - sum_bd;
    const Complex three = difference_ac - turned_bd;
    put(z, 0, sum_ac + sum_bd);
    put(z, span, kTwiddle ? times(one, roots[turn]) : one);
    put(z, 2 * span, kTwiddle ? times(two, roots[2 * turn]) : two);
    put(z, 3 * span, kTwiddle ? times(three, roots[3 * turn]) : three);
  }

  // Adds x w to one sum, and x conj(w) to another, from the same four products.
  static FRONTEND_INLINE void add_both(const Complex& x, Root w, Complex& sum, Complex& mirror) {
    const Vec re_re = x.re * w.re, im_im = x.im * w.im, re_im = x.re * w.im, im_re = x.im * w.re;
    sum = sum + Complex{re_re - im_im, re_im + im_re};
    mirror = mirror + Complex{re_re + im_im, im_re - re_im};
  }

  // For frames of 400 samples. It sums in odd_butterfly()'s order, on which released bits depend.
  static FRONTEND_INLINE void butterfly5(Vec* z, int span, Root fifth, Root two_fifths,
                                         const Root* roots, int turn) {
    const Complex zero = get(z, 0);
    Complex one = zero, two = zero, three = zero, four = zero;
    const Complex a = get(z, span);
    add_both(a, fifth, one, four), add_both(a, two_fifths, two, three);
    const Complex b = get(z, 2 * span);
    add_both(b, fifth, three, two), add_both(b, two_fifths, one, four);
    const Complex c = get(z, 3 * span);
    add_both(c, fifth, two, three), add_both(c, two_fifths, four, one);
    const Complex d = get(z, 4 * span);
    add_both(d, fifth, four, one), add_both(d, two_fifths, three, two);
    put(z, 0, zero + a + b + c + d);
    put(z, span, times(one, roots[turn]));
    put(z, 2 * span, times(two, roots[2 * turn]));
    put(z, 3 * span, times(three, roots[3 * turn]));
    put(z, 4 * span, times(four, roots[4 * turn]));
  }

  // A direct DFT, for any other odd factor.
  void odd_butterfly(Vec* z, int radix, int span, int turn) {
    const Root* const roots = tables_->roots.data();
    const int step = 2 * half_ / radix;
    Vec* const in = scratch_.data();
    for (int i = 0; i < radix; ++i) put(in, i, get(z, i * span));
    for (int k = 0; k < radix; ++k) {
      Complex sum = get(in, 0);
      for (int i = 1, power = k; i < radix; ++i) {
        sum = sum + times(get(in, i), roots[power * step]);
        power += power + k < radix ? k : k - radix;
      }
      put(z, k * span, times(sum, roots[k * turn]));
    }
  }

  int half_;
  std::shared_ptr<const Tables> tables_;
  Vectors scratch_;
};

}  // namespace frontend::FRONTEND_ISA
