// Removes each frame's mean, measures its energy, pre-emphasises, windows and pads with zeros.
#pragma once

#include "analysis/framer.h"
#include "simd/math.h"

namespace frontend::FRONTEND_ISA {

enum Energy { kRawEnergy, kOutputEnergy, kEnergies };

class Window {
 public:
  explicit Window(const Analysis& analysis) : analysis_(analysis) {}

  void apply(const FrameBlock& block, Lanes& frames, Lanes& log_energy) const {
    Vec* const x = frames.data();
    const float* const window = analysis_.window.data();
    const int length = analysis_.frame_length;
    const float preemphasis = analysis_.preemphasis;

    const Vec mean =
        analysis_.remove_dc ? sum<false>(x, length) / static_cast<float>(length) : Vec{};
    Vec previous = (analysis_.continuous_preemphasis ? load(block.preceding.data()) : x[0]) - mean;
    Vec energy = {}, other_energy = {};
    for (int i = 0; i < length; ++i) {
      const Vec sample = x[i] - mean;
      const Vec updated = energy + sample * sample;  // Even and odd samples take turns.
      energy = other_energy;
      other_energy = updated;
      x[i] = (sample - preemphasis * previous) * window[i];
      previous = sample;
    }
    std::memset(x + length, 0, (analysis_.fft_size - length) * sizeof(Vec));

    log_energy[kRawEnergy] = floored_log(energy + other_energy);
    log_energy[kOutputEnergy] =
        analysis_.raw_energy ? log_energy[kRawEnergy] : floored_log(sum<true>(x, length));
  }

 private:
  // The sum of the values or of their squares, in four parts that do not wait for each other.
  template <bool kSquares>
  static FRONTEND_INLINE Vec sum(const Vec* x, int count) {
    Vec part[4] = {};
    int i = 0;
    for (; i + 4 <= count; i += 4) {
      for (int j = 0; j < 4; ++j) part[j] += kSquares ? x[i + j] * x[i + j] : x[i + j];
    }
    for (; i < count; ++i) part[0] += kSquares ? x[i] * x[i] : x[i];
    return (part[0] + part[1]) + (part[2] + part[3]);
  }

  FRONTEND_INLINE Vec floored_log(Vec energy) const {
    return energy > analysis_.energy_floor ? log(energy) : splat(analysis_.log_energy_floor);
  }

  const Analysis& analysis_;
};

}  // namespace frontend::FRONTEND_ISA
