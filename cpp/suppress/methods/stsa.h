// Ephraim and Malah, "Speech enhancement using a minimum mean-square error short-time spectral
// amplitude estimator". Its Gaussian prior is the shape 1.
#pragma once

#include "suppress/amplitude_gain.h"

namespace frontend::FRONTEND_ISA {

class Stsa final : public AmplitudeGain {
 public:
  explicit Stsa(const FramePlan& plan) : AmplitudeGain(plan, 1) {}
};

}  // namespace frontend::FRONTEND_ISA
