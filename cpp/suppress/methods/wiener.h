// The Wiener gain at the decision-directed a priori SNR: "WF-PSNR" in Hung et al.
#pragma once

#include "suppress/bin_gain.h"

namespace frontend::FRONTEND_ISA {

class Wiener final : public SnrGain<Wiener> {
 public:
  explicit Wiener(const FramePlan& plan) : SnrGain(plan) {}

  FRONTEND_INLINE Vec squared_gain(const Snr& snr) const { return snr.wiener * snr.wiener; }
};

}  // namespace frontend::FRONTEND_ISA
