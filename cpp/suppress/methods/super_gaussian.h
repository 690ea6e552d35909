// The amplitude estimator with a heavy-tailed prior: "SG" in Jensen and Tan.
#pragma once

#include "suppress/amplitude_gain.h"

namespace frontend::FRONTEND_ISA {

class SuperGaussian final : public AmplitudeGain {
 public:
  explicit SuperGaussian(const FramePlan& plan)
      : AmplitudeGain(plan, plan.method.exact("prior_shape", 0.1, 4)) {}
};

}  // namespace frontend::FRONTEND_ISA
