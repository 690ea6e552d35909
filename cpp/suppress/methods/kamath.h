// Kamath and Loizou, "A multi-band spectral subtraction method for enhancing speech corrupted by
// colored noise": each of several equal bands has its own SNR and its own weight.
#pragma once

#include "suppress/over_subtraction.h"

namespace frontend::FRONTEND_ISA {

class Kamath final : public OverSubtraction {
 public:
  explicit Kamath(const FramePlan& plan)
      : OverSubtraction(plan),
        floor_(plan.method.number("kamath_floor")),
        weights_(plan.method.whole("kamath_bands", 1, 64), plan.method.number("kamath_middle")) {
    weights_.back() = plan.method.number("kamath_top");
    weights_.front() = plan.method.number("kamath_low");
  }

 private:
  void subtract() override {
    const int bands = static_cast<int>(weights_.size());
    for (int band = 0; band < bands; ++band) {
      const int begin = band * (bins_ - 1) / bands;
      const int end = band + 1 < bands ? (band + 1) * (bins_ - 1) / bands : bins_;
      const Vec times = weights_[band] * factor(begin, end);
      for (int k = begin; k < end; ++k) {
        power_[k] = max(power_[k] - times * noise_power_[k], floor_ * power_[k]);
      }
    }
  }

  float floor_;
  std::vector<float> weights_;
};

}  // namespace frontend::FRONTEND_ISA
