// A dense layer whose products are those of 16-bit integers. Their sums are exact in any order, so
// every instruction set gives the same bits, at twice the speed of floats that may not be fused.
#pragma once

#include "simd/vector.h"

namespace frontend::FRONTEND_ISA {

// Each lane holds two 16-bit integers. Returns the sum of their products with the other's.
FRONTEND_INLINE BitVec multiply_pairs(BitVec a, BitVec b) {
#ifdef FRONTEND_MULTIPLY_PAIRS
  return (BitVec)FRONTEND_MULTIPLY_PAIRS(a, b);
#else
  const IntVec low = ((IntVec)(a << 16) >> 16) * ((IntVec)(b << 16) >> 16);
  return (BitVec)low + (BitVec)(((IntVec)a >> 16) * ((IntVec)b >> 16));
#endif
}

// Inputs are rounded to 2^-8 and saturate at 128; weights are rounded to 2^-12 and saturate at 8.
// A sum beyond 2048 wraps round, which takes weights that no training gives.
class FixedPointDense {
 public:
  // Rows are taken this many at a time, so every buffer must extend to a multiple of it.
  static constexpr int kRows = kLanes == 16 ? 8 : 4;

  // The named array has a row per input, and then the biases. `inputs` is even, and `outputs` a
  // multiple of kWidestLanes.
  FixedPointDense(const Parameters& arrays, const std::string& name, int inputs, int outputs)
      : pairs_(inputs / 2), outputs_(outputs) {
    const Matrix& matrix = arrays.array(name, inputs + 1, outputs);
    auto packed = std::make_shared<Row>((pairs_ + 1) * outputs);
    Vec* to = packed->data();
    for (int first = 0; first < outputs; first += kTile) {
      const int end = std::min(first + kTile, outputs);
      for (int k = 0; k < pairs_; ++k) {
        for (int column = first; column < end; column += kLanes) {
          *to++ = pack<kWeightBits>(load(matrix.row(k) + column),
                                    load(matrix.row(pairs_ + k) + column));
        }
      }
      for (int column = first; column < end; column += kLanes) {
        *to++ = load(matrix.row(inputs) + column);
      }
    }
    weights_ = packed;
  }

  // `in` must be readable for a vector past its end. `scratch` holds kRows rows of inputs. Calls
  // emit(row, column, values) for each vector of the result.
  template <class Emit>
  FRONTEND_INLINE void apply(const float* in, int rows, Row& scratch, Emit emit) const {
    if (rows == 1) return apply_rows<1>(in, 0, scratch, emit);  // As a live stream brings them.
    for (int first = 0; first < rows; first += kRows) {
      apply_rows<kRows>(in + first * 2 * pairs_, first, scratch, emit);
    }
  }

 private:
  static constexpr int kInputBits = 8;  // After the binary point.
  static constexpr int kWeightBits = 12;
  static constexpr int kTile = 2 * kLanes;

  template <int kBits>
  static FRONTEND_INLINE Vec pack(Vec low, Vec high) {
    return (Vec)((quantise<kBits>(low) & 0xffff) | quantise<kBits>(high) << 16);
  }

  // Adding the rounder leaves the integer in the low bits. Positive floats are ordered as their
  // bits are, so integer comparisons, which are quicker, can saturate it.
  template <int kBits>
  static FRONTEND_INLINE BitVec quantise(Vec x) {
    constexpr float kRounder = 3 << (22 - kBits);
    const IntVec zero = (IntVec)splat(kRounder), least = zero - 32767, most = zero + 32767;
    IntVec bits = (IntVec)(x + kRounder);
    bits = bits > least ? bits : least;
    return (BitVec)(bits < most ? bits : most);
  }

  template <int kHigh, class Emit>
  FRONTEND_INLINE void apply_rows(const float* in, int first, Row& scratch, Emit emit) const {
    const int pairs = pairs_, stride = padded(pairs), outputs = outputs_;
    float* const packed = scratch.floats();
    for (int row = 0; row < kHigh; ++row, in += 2 * pairs) {
      for (int k = 0; k < pairs; k += kLanes) {
        store(packed + row * stride + k, pack<kInputBits>(load(in + k), load(in + pairs + k)));
      }
    }
    const Vec* weights = weights_->data();
    int column = 0;
    for (; column + kTile <= outputs; column += kTile, weights += 2 * (pairs + 1)) {
      tile<kHigh, 2>(packed, weights, first, column, emit);
    }
    if (column < outputs) tile<kHigh, 1>(packed, weights, first, column, emit);
  }

  // kHigh x kWide sums, which stay in registers.
  template <int kHigh, int kWide, class Emit>
  FRONTEND_INLINE void tile(const float* in, const Vec* weights, int row, int column,
                            Emit emit) const {
    const int pairs = pairs_, stride = padded(pairs);
    BitVec sums[kHigh][kWide] = {};
    for (int k = 0; k < pairs; ++k, weights += kWide) {
#pragma GCC unroll 8
      for (int i = 0; i < kHigh; ++i) {
        uint32_t pair;
        std::memcpy(&pair, in + i * stride + k, sizeof pair);
#pragma GCC unroll 2
        for (int j = 0; j < kWide; ++j) {
          sums[i][j] += multiply_pairs(BitVec{} + pair, (BitVec)weights[j]);
        }
      }
    }
    constexpr float kUnit = 1.0f / (1 << (kInputBits + kWeightBits));
#pragma GCC unroll 16
    for (int n = 0; n < kHigh * kWide; ++n) {
      const int i = n / kWide, j = n % kWide;
      emit(row + i, column + j * kLanes, to_float((IntVec)sums[i][j]) * kUnit + weights[j]);
    }
  }

  int pairs_;  // Input k is paired with input k + pairs_.
  int outputs_;
  std::shared_ptr<const Row> weights_;  // By tile: its pairs, then its biases. Streams share them.
};

}  // namespace frontend::FRONTEND_ISA
