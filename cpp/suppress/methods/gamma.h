// Stark and Paliwal's closed form, "SP" in Jensen and Tan, and its counterpart for a power.
#pragma once

#include "suppress/gamma_model.h"

namespace frontend::FRONTEND_ISA {

class Gamma final : public GammaModel {
 public:
  explicit Gamma(const FramePlan& plan) : GammaModel(plan) {}

 private:
  void find_shortfall(const Batch&, const Utterance&, Lanes& shortfall) override {
    for (int m = 0; m < filterbank_.size(); ++m) shortfall[m] = gamma_shortfall(inverse_shape(m));
  }
};

}  // namespace frontend::FRONTEND_ISA
