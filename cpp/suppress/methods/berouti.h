// Berouti, Schwartz and Makhoul, "Enhancement of speech corrupted by acoustic noise".
#pragma once

#include "suppress/over_subtraction.h"

namespace frontend::FRONTEND_ISA {

class Berouti final : public OverSubtraction {
 public:
  explicit Berouti(const FramePlan& plan)
      : OverSubtraction(plan), floor_(plan.method.number("berouti_floor")) {}

 private:
  void subtract() override {
    const Vec times = factor(0, bins_);
    for (int k = 0; k < bins_; ++k) {
      power_[k] = max(power_[k] - times * noise_power_[k], floor_ * noise_power_[k]);
    }
  }

  float floor_;
};

}  // namespace frontend::FRONTEND_ISA
