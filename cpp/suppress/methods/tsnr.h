// Two-step noise reduction, from Plapous, Marro and Scalart, "Improved signal-to-noise ratio
// estimation for speech enhancement".
#pragma once

#include "suppress/bin_gain.h"

namespace frontend::FRONTEND_ISA {

class Tsnr final : public SnrGain<Tsnr> {
 public:
  explicit Tsnr(const FramePlan& plan) : SnrGain(plan) {}

  FRONTEND_INLINE Vec squared_gain(const Snr& snr) const {
    const Vec gain = two_step_gain(snr);
    return gain * gain;
  }
};

}  // namespace frontend::FRONTEND_ISA
