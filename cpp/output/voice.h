// The output "voice": the method's probability that a voice sounds in each frame.
#pragma once

#include "output/output.h"

namespace frontend::FRONTEND_ISA {

class Voice final : public Output {
 public:
  int columns() const override { return 1; }

  float* write(const Batch& batch, const Utterance&, float* out) override {
    for (int lane = 0; lane < batch.size(); ++lane) *out++ = batch[lane].voice;
    return out;
  }
};

}  // namespace frontend::FRONTEND_ISA
