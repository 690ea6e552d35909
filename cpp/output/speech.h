// The output "speech": the decision that the method used for each frame, zero for a pause.
#pragma once

#include "output/output.h"

namespace frontend::FRONTEND_ISA {

class Speech final : public Output {
 public:
  int columns() const override { return 1; }

  float* write(const Batch& batch, const Utterance& utterance, float* out) override {
    return std::copy_n(utterance.speech.value().data() + batch[0].index, batch.size(), out);
  }
};

}  // namespace frontend::FRONTEND_ISA
