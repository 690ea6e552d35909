// Noise added to each sample of each frame, drawn afresh where frames overlap.
#pragma once

#include "analysis/framer.h"
#include "simd/random.h"

namespace frontend::FRONTEND_ISA {

class Dither {
 public:
  explicit Dither(const Analysis& analysis) : analysis_(analysis) {}

  void seed(uint64_t seed) {
    seed_ = seed;
    if (!analysis_.repeat_dither) state_ = seed;
  }

  // May also change the value just past an odd frame length.
  void add(const FrameBlock& block, Lanes& frames) {
    if (analysis_.gaussian_dither != 0) add_gaussian(block, frames.data());
    if (analysis_.uniform_dither != 0) add_uniform(block, frames.floats());
  }

 private:
  void add_gaussian(const FrameBlock& block, Vec* x) const {
    const RandomBits random(seed_, Purpose::kDither, block.first, 1);
    const float scale = analysis_.gaussian_dither;
    // In one loop, each pair would be a chain too long for the processor to overlap with the next.
    constexpr int kPairs = 32;
    BitVec bits[kPairs];
    Vec radii[kPairs];
    for (int start = 0; start < analysis_.frame_length; start += 2 * kPairs, x += 2 * kPairs) {
      const int pairs = std::min(kPairs, (analysis_.frame_length - start + 1) / 2);
      for (int i = 0; i < pairs; ++i)
        bits[i] = random(BitVec{} + static_cast<uint32_t>(start + 2 * i));
      for (int i = 0; i < pairs; ++i) radii[i] = gaussian_radius(bits[i]);
      for (int i = 0; i < pairs; ++i) {
        Vec first, second;
        gaussian_pair(bits[i], radii[i], first, second);
        x[2 * i] += scale * first;
        x[2 * i + 1] += scale * second;
      }
    }
  }

  // HTK's dither is POSIX drand48, and its users can expect the very same numbers.
  void add_uniform(const FrameBlock& block, float* x) {
    constexpr int64_t kModulus = int64_t{1} << 48;
    const double scale = analysis_.uniform_dither;
    for (int lane = 0; lane < block.count; ++lane) {
      for (int i = 0; i < analysis_.frame_length; ++i) {
        state_ = (25214903917 * state_ + 11) % kModulus;
        const double uniform = static_cast<int64_t>(state_) * (1.0 / kModulus);
        x[i * kLanes + lane] += static_cast<float>((2 * uniform - 1) * scale);
      }
    }
  }

  const Analysis& analysis_;
  uint64_t seed_ = 0;
  uint64_t state_ = 12345 * 65536 + 13070;  // As srand48(12345) leaves it.
};

}  // namespace frontend::FRONTEND_ISA
