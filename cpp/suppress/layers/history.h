// The latest rows of a sequence, by frame index.
#pragma once

#include "simd/vector.h"

namespace frontend::FRONTEND_ISA {

class History {
 public:
  // Keeps at least `frames` rows. Those before index 0 are zeros.
  History(int frames, int width)
      : slots_(1 << (32 - __builtin_clz(frames - 1))),
        vectors_(vectors_for(width)),
        values_(slots_ * vectors_) {}

  FRONTEND_INLINE Vec* operator[](int64_t frame) {
    return values_.data() + (frame & (slots_ - 1)) * vectors_;
  }
  float* floats(int64_t frame) { return reinterpret_cast<float*>((*this)[frame]); }
  void clear(int64_t frame) { std::memset((*this)[frame], 0, vectors_ * sizeof(Vec)); }

 private:
  int slots_;
  int vectors_;
  Vectors values_;
};

// Which of the latest frames are sound. Digital silence, and all beyond the utterance, is not.
class Sounding {
 public:
  static constexpr int kFrames = 512;

  bool operator[](int64_t frame) const { return flags_[frame & (kFrames - 1)]; }
  void set(int64_t frame, bool sounding) { flags_[frame & (kFrames - 1)] = sounding; }

 private:
  std::array<bool, kFrames> flags_ = {};
};

}  // namespace frontend::FRONTEND_ISA
