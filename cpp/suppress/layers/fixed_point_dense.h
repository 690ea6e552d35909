// A dense layer whose products are those of 16-bit integers. Their sums are exact in any order, so
// every instruction set gives the same bits, at twice the speed of floats that may not be fused.
//
// Inputs are rounded to 2^-8 and saturate at 128; weights are rounded to 2^-12 and saturate at 8.
// A sum beyond 2048 wraps round, which takes weights that no training gives.
#pragma once

#include "simd/pairs.h"

namespace frontend::FRONTEND_ISA {

constexpr int kInputBits = 8;  // After the binary point.
constexpr int kWeightBits = 12;

// Adding the rounder leaves the integer in the low bits. Positive floats are ordered as their
// bits are, so integer comparisons, which are quicker, can saturate it.
template <int kBits, int kLeast = -32767>
FRONTEND_INLINE ShortVec quantise(Vec x) {
  constexpr float kRounder = 3 << (22 - kBits);
  const IntVec zero = (IntVec)splat(kRounder), least = zero + kLeast, most = zero + 32767;
  IntVec bits = (IntVec)(x + kRounder);
  bits = bits > least ? bits : least;
  return __builtin_convertvector(bits < most ? bits : most, ShortVec);
}

// Each stores values as the inputs of a layer. Those that several layers read are rounded once.
FRONTEND_INLINE void store_inputs(int16_t* to, Vec x) {
  const ShortVec inputs = quantise<kInputBits>(x);
  std::memcpy(to, &inputs, sizeof inputs);
}

FRONTEND_INLINE void store_rectified_inputs(int16_t* to, Vec x) {
  const ShortVec inputs = quantise<kInputBits, 0>(x);
  std::memcpy(to, &inputs, sizeof inputs);
}

template <int kCount>
FRONTEND_INLINE void store_inputs(int16_t* to, const float* from) {
  static_assert(kCount % kWidestLanes == 0);
  for (int i = 0; i < kCount; i += kLanes) store_inputs(to + i, load(from + i));
}

constexpr int largest_divisor(int number, int most) {
  return number % most == 0 ? most : largest_divisor(number, most - 1);
}

template <int kInputs, int kOutputs>
class FixedPointDense {
 public:
  // The named array has a row per input, and then the biases.
  FixedPointDense(const Parameters& arrays, const std::string& name) {
    const Matrix& matrix = arrays.array(name, kInputs + 1, kOutputs);
    auto tiles = std::make_shared<Tiles>();
    for (int column = 0; column < kOutputs; column += kLanes) {
      Tile& tile = (*tiles)[column / kLanes / kWide];
      const int j = column / kLanes % kWide;
      for (int k = 0; k < kInputs; ++k) {
        const ShortVec weights = quantise<kWeightBits>(load(matrix.row(k) + column));
        for (int lane = 0; lane < kLanes; ++lane) {
          tile.weights[k / 2][j][pair_place(lane, k % 2)] = weights[lane];
        }
      }
      tile.biases[j] = load(matrix.row(kInputs) + column);
    }
    tiles_ = tiles;
  }

  // The rows of inputs are kStride apart. Calls emit(row, column, values) for each vector of the
  // result. Inlined, it would share its registers with the caller, and spill the sums.
  template <int kStride = kInputs, class Emit>
  __attribute__((noinline)) void apply(const int16_t* in, int rows, Emit emit) const {
    int column = 0;
    for (const Tile& tile : *tiles_) {
      int row = 0;
      for (; row + kHigh <= rows; row += kHigh)
        multiply<kHigh, kStride>(in, row, tile, column, emit);
      for (; row < rows; ++row) multiply<1, kStride>(in, row, tile, column, emit);
      column += kWide * kLanes;
    }
  }

 private:
  static_assert(kInputs % (2 * kPairsInRun) == 0 && kOutputs % kWidestLanes == 0);

  // kHigh rows of kWide sums stay in registers, beside their weights. The tiles divide the outputs.
  static constexpr int kHigh = kRegisters / 8;
  static constexpr int kWide = largest_divisor(kOutputs / kLanes, 5);

  struct alignas(64) Tile {
    PairVec weights[kInputs / 2][kWide];
    Vec biases[kWide];
  };
  using Tiles = std::array<Tile, kOutputs / kLanes / kWide>;

  template <int kRows, int kStride, class Emit>
  static FRONTEND_INLINE void multiply(const int16_t* in, int row, const Tile& tile, int column,
                                       Emit emit) {
    BitVec sums[kRows][kWide] = {};
#pragma GCC unroll 2
    for (int k = 0; k < kInputs / 2; k += kPairsInRun) {
      add_run<kRows, kStride>(in + row * kStride + 2 * k, tile.weights + k, sums);
    }
    constexpr float kUnit = 1.0f / (1 << (kInputBits + kWeightBits));
#pragma GCC unroll 32
    for (int n = 0; n < kRows * kWide; ++n) {
      const int i = n / kWide, j = n % kWide;
      emit(row + i, column + j * kLanes, to_float((IntVec)sums[i][j]) * kUnit + tile.biases[j]);
    }
  }

  template <int kRows, int kStride, int kPair = 0>
  static FRONTEND_INLINE void add_run(const int16_t* run, const PairVec (*weights)[kWide],
                                      BitVec (*sums)[kWide]) {
#pragma GCC unroll 32
    for (int n = 0; n < kRows * kWide; ++n) {
      const int i = n / kWide, j = n % kWide;
      sums[i][j] = add_products<kPair>(sums[i][j], weights[kPair][j], run + i * kStride);
    }
    if constexpr (kPair + 1 < kPairsInRun) add_run<kRows, kStride, kPair + 1>(run, weights, sums);
  }

  std::shared_ptr<const Tiles> tiles_;  // Streams share them.
};

}  // namespace frontend::FRONTEND_ISA
