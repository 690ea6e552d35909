// Ephraim and Malah, "Speech enhancement using a minimum mean-square error log-spectral amplitude
// estimator".
#pragma once

#include "suppress/bin_gain.h"

namespace frontend::FRONTEND_ISA {

class Lsa final : public SnrGain<Lsa> {
 public:
  explicit Lsa(const Plan& plan) : SnrGain(plan) {}

  FRONTEND_INLINE Vec squared_gain(const Snr& snr) const {
    return squared_lsa_gain(snr.wiener, snr.posterior);
  }
};

}  // namespace frontend::FRONTEND_ISA
