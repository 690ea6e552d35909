// Moves between the two layouts of vector.h, a square tile at a time.
#pragma once

#include "simd/vector.h"

namespace frontend::FRONTEND_ISA {

// One pointer per lane. Each row must extend to a whole number of vectors.
using RowsIn = std::array<const float*, kLanes>;
using RowsOut = std::array<float*, kLanes>;

// Interleaves the low (or high) halves of each group of four lanes.
template <bool kHigh>
struct Zip {
  static constexpr int source(int lane) {
    return lane / 4 * 4 + 2 * kHigh + lane % 4 / 2 + lane % 2 * kLanes;
  }
};

// Interleaves the even (or odd) blocks of kSize lanes.
template <int kSize, bool kOdd>
struct ZipBlocks {
  static constexpr int source(int lane) {
    return (lane & kSize ? lane - kSize + kLanes : lane) + kOdd * kSize;
  }
};

template <class Pattern, int... kLane>
FRONTEND_INLINE Vec shuffle(Vec a, Vec b, std::integer_sequence<int, kLane...>) {
#if defined(__clang__)
  return __builtin_shufflevector(a, b, Pattern::source(kLane)...);
#else
  constexpr IntVec sources = {Pattern::source(kLane)...};
  return __builtin_shuffle(a, b, sources);
#endif
}

template <class Pattern>
FRONTEND_INLINE Vec shuffle(Vec a, Vec b) {
  return shuffle<Pattern>(a, b, std::make_integer_sequence<int, kLanes>());
}

template <int kSize>
FRONTEND_INLINE void swap_blocks(Vec* tile) {
  if constexpr (kSize < kLanes) {
#pragma GCC unroll 16
    for (int i = 0; i < kLanes; ++i) {
      if (i & kSize) continue;
      const Vec a = tile[i], b = tile[i + kSize];
      tile[i] = shuffle<ZipBlocks<kSize, false>>(a, b);
      tile[i + kSize] = shuffle<ZipBlocks<kSize, true>>(a, b);
    }
    swap_blocks<2 * kSize>(tile);
  }
}

// First within blocks of 4 x 4, then the blocks: each shuffle is then one instruction on x86.
FRONTEND_INLINE void transpose(Vec* tile) {
#pragma GCC unroll 4
  for (int i = 0; i < kLanes; i += 4) {
    const Vec even_low = shuffle<Zip<false>>(tile[i], tile[i + 2]);
    const Vec even_high = shuffle<Zip<true>>(tile[i], tile[i + 2]);
    const Vec odd_low = shuffle<Zip<false>>(tile[i + 1], tile[i + 3]);
    const Vec odd_high = shuffle<Zip<true>>(tile[i + 1], tile[i + 3]);
    tile[i] = shuffle<Zip<false>>(even_low, odd_low);
    tile[i + 1] = shuffle<Zip<true>>(even_low, odd_low);
    tile[i + 2] = shuffle<Zip<false>>(even_high, odd_high);
    tile[i + 3] = shuffle<Zip<true>>(even_high, odd_high);
  }
  swap_blocks<4>(tile);
}

inline void to_lanes(const RowsIn& rows, int count, Lanes& lanes) {
  Vec* const out = lanes.data();
  for (int first = 0; first < count; first += kLanes) {
    Vec tile[kLanes];
#pragma GCC unroll 16
    for (int i = 0; i < kLanes; ++i) tile[i] = load(rows[i] + first);
    transpose(tile);
#pragma GCC unroll 16
    for (int i = 0; i < kLanes; ++i) out[first + i] = tile[i];
  }
}

inline void to_rows(const Lanes& lanes, int count, const RowsOut rows) {
  const Vec* const in = lanes.data();
  for (int first = 0; first < count; first += kLanes) {
    Vec tile[kLanes];
#pragma GCC unroll 16
    for (int i = 0; i < kLanes; ++i) tile[i] = in[first + i];
    transpose(tile);
#pragma GCC unroll 16
    for (int i = 0; i < kLanes; ++i) store(rows[i] + first, tile[i]);
  }
}

// Scratch for the rows of up to kLanes frames, on their way into or out of lanes.
class RowTile {
 public:
  explicit RowTile(int count)
      : count_(count), stride_(vectors_for(count)), values_(stride_ * kLanes) {}

  Vec* operator[](int lane) { return values_.data() + lane * stride_; }
  float* floats(int lane) { return values_.floats() + lane * stride_ * kLanes; }

  // Lanes past the `frames` that are in use repeat the last one, and so hold valid numbers.
  void write(int frames, Lanes& lanes) {
    RowsIn rows;
    for (int lane = 0; lane < kLanes; ++lane) rows[lane] = floats(std::min(lane, frames - 1));
    to_lanes(rows, count_, lanes);
  }

  void read(const Lanes& lanes) {
    RowsOut rows;
    for (int lane = 0; lane < kLanes; ++lane) rows[lane] = floats(lane);
    to_rows(lanes, count_, rows);
  }

 private:
  int count_;
  int stride_;
  Vectors values_;
};

}  // namespace frontend::FRONTEND_ISA
