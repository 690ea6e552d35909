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

// Gives the last channel's frames a voice if any channel has one, and its share of all the power.
inline void share_voice(const std::vector<Batch>& batches, const Analysis& analysis) {
  for (int lane = 0; lane < batches[0].size(); ++lane) {
    float probability = 0, distant = 0;
    double of_voice = 0, of_all = kLeastPower;
    for (const Batch& batch : batches) {
      const Frame& frame = batch[lane];
      probability = std::max(probability, frame.voice[0]);
      distant = std::max(distant, frame.voice[2]);
      if (frame.power.size() == 0) continue;  // Without audio, nothing needs the share.
      const float* const bins = frame.power.floats();
      const double power = std::accumulate(bins, bins + analysis.bins(), 0.0);
      of_voice += frame.voice[1] * power, of_all += power;
    }
    batches.back()[lane].voice = {probability, static_cast<float>(of_voice / of_all), distant};
  }
}

}  // namespace frontend::FRONTEND_ISA
