// The output "gains": each band's log gain in power, a row per frame.
#pragma once

#include "output/output.h"

namespace frontend::FRONTEND_ISA {

class Gains final : public Output {
 public:
  explicit Gains(const FramePlan& plan) : bands_(plan.analysis.bands()) {}

  int columns() const override { return bands_; }

  float* write(const Batch& batch, const Utterance&, float* out) override {
    for (int lane = 0; lane < batch.size(); ++lane) {
      out = std::copy_n(batch[lane].log_gain.floats(), bands_, out);
    }
    return out;
  }

 private:
  int bands_;
};

}  // namespace frontend::FRONTEND_ISA
