// Products of 16-bit integers, two to a lane, summed in 32 bits. Such sums are exact in any order,
// so each instruction set multiplies in its own way, and all give the same bits.
#pragma once

#include "simd/vector.h"

namespace frontend::FRONTEND_ISA {

using ShortVec = int16_t __attribute__((vector_size(2 * kLanes)));
using PairVec = int16_t __attribute__((vector_size(4 * kLanes)));  // Two weights for each lane.

// Inputs are read in runs of kPairsInRun pairs. add_products() adds to each lane its two weights,
// times one pair of a run. pair_place() says where in a PairVec a lane's weights go.
#if defined(__aarch64__) && FRONTEND_LANES == 4

constexpr int kRegisters = 32;
constexpr int kPairsInRun = 4;  // Arm multiplies by any element of a register.
constexpr int pair_place(int lane, int second) { return second * kLanes + lane; }

template <int kPair>
FRONTEND_INLINE BitVec add_products(BitVec sums, PairVec weights, const int16_t* run) {
  const int16x8_t inputs = vld1q_s16(run);
  const int32x4_t half =
      vmlal_laneq_s16((int32x4_t)sums, vget_low_s16((int16x8_t)weights), inputs, 2 * kPair);
  return (BitVec)vmlal_high_laneq_s16(half, (int16x8_t)weights, inputs, 2 * kPair + 1);
}

#else

constexpr int kRegisters = kLanes == 16 ? 32 : 16;
constexpr int kPairsInRun = 1;
constexpr int pair_place(int lane, int second) { return 2 * lane + second; }

template <int kPair>
FRONTEND_INLINE BitVec add_products(BitVec sums, PairVec weights, const int16_t* run) {
  uint32_t pair;
  std::memcpy(&pair, run + 2 * kPair, sizeof pair);
  const BitVec a = BitVec{} + pair, b = (BitVec)weights;
#ifdef FRONTEND_MULTIPLY_PAIRS
  return sums + (BitVec)FRONTEND_MULTIPLY_PAIRS(a, b);
#else
  const IntVec low = ((IntVec)(a << 16) >> 16) * ((IntVec)(b << 16) >> 16);
  return sums + (BitVec)low + (BitVec)(((IntVec)a >> 16) * ((IntVec)b >> 16));
#endif
}

#endif

}  // namespace frontend::FRONTEND_ISA
