// The output "voice": what the method hears in each frame, as kVoiceColumns lists it.
#pragma once

#include "output/output.h"

namespace frontend::FRONTEND_ISA {

class Voice final : public Output {
 public:
  int columns() const override { return kVoiceColumns; }

  float* write(const Batch& batch, const Utterance&, float* out) override {
    for (int lane = 0; lane < batch.size(); ++lane) {
      out = std::copy(batch[lane].voice.begin(), batch[lane].voice.end(), out);
    }
    return out;
  }
};

}  // namespace frontend::FRONTEND_ISA
