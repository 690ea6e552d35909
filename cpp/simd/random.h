// Counter-based random numbers: each is a hash of the seed, the key, the frame, its purpose and its
// position. None depends on what was drawn before, so none depends on chunking or on list order.
#pragma once

#include "simd/math.h"

namespace frontend::FRONTEND_ISA {

enum class Purpose : uint64_t { kDither = 0, kSuppressor = 1 };

// The finaliser of Steele, Lea and Flood's SplitMix64.
FRONTEND_INLINE uint64_t mix64(uint64_t x) {
  x += 0x9e3779b97f4a7c15;
  x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9;
  x = (x ^ (x >> 27)) * 0x94d049bb133111eb;
  return x ^ (x >> 31);
}

inline uint64_t utterance_seed(uint64_t seed, const std::string& key) {
  uint64_t hash = mix64(seed);
  for (const char byte : key) hash = mix64(hash ^ static_cast<unsigned char>(byte));
  return hash;
}

// The random numbers of one frame per lane, or of the same frame in all lanes.
class RandomBits {
 public:
  RandomBits(uint64_t seed, Purpose purpose, int64_t frame, int frames_per_lane) : low_{}, high_{} {
    for (int lane = 0; lane < kLanes; ++lane) {
      const uint64_t position = 2 * (frame + lane * frames_per_lane) + static_cast<int>(purpose);
      const uint64_t key = mix64(seed ^ mix64(position));
      low_[lane] = static_cast<uint32_t>(key);
      high_[lane] = static_cast<uint32_t>(key >> 32);
    }
  }

  // MurmurHash3's 32-bit finaliser, with half of the frame's key entering each round.
  FRONTEND_INLINE BitVec operator()(BitVec counter) const {
    BitVec x = counter * 0x9e3779b9u + low_;
    x = (x ^ (x >> 16)) * 0x85ebca6bu + high_;
    x = (x ^ (x >> 13)) * 0xc2b2ae35u;
    return x ^ (x >> 16);
  }

 private:
  BitVec low_;
  BitVec high_;
};

// first, first + 1, ... across the lanes.
FRONTEND_INLINE BitVec count_from(uint32_t first) {
  BitVec counter = {};
  for (int lane = 0; lane < kLanes; ++lane) counter[lane] = lane;
  return counter + first;
}

// Strictly between 0 and 1, from the top 22 bits.
FRONTEND_INLINE Vec uniform(BitVec bits) {
  return (to_float((IntVec)(bits >> 10)) + 0.5f) * (1.0f / (1 << 22));
}

// Box and Muller's method gives two independent unit Gaussians from 32 bits. The top 22 give their
// radius, which reaches 5.6.
FRONTEND_INLINE Vec gaussian_radius(BitVec bits) { return sqrt(-2.0f * log(uniform(bits))); }

// Nine more give an angle in the right half-plane, and one mirrors it to the left.
FRONTEND_INLINE void gaussian_pair(BitVec bits, Vec radius, Vec& first, Vec& second) {
  const Vec angle = (to_float((IntVec)(bits >> 1 & 511)) - 255.5f) * static_cast<float>(kPi / 512);
  const Vec square = angle * angle;
  const Vec sine =
      angle * polynomial(square, 1.0f, -1.0f / 6, 1.0f / 120, -1.0f / 5040, 1.0f / 362880);
  const Vec cosine = polynomial(square, 1.0f, -1.0f / 2, 1.0f / 24, -1.0f / 720, 1.0f / 40320);
  first = (Vec)((BitVec)(radius * cosine) ^ bits << 31);
  second = radius * sine;
}

}  // namespace frontend::FRONTEND_ISA
