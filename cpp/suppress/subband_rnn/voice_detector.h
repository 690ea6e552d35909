// The two further layers of the voice models, from a frame's channels to the probability of a
// voice.
#pragma once

#include "suppress/subband_rnn/block.h"

namespace frontend::FRONTEND_ISA::subband_rnn {

class VoiceDetector {
 public:
  explicit VoiceDetector(const Parameters& weights)
      : listen_(weights, "listen", kGroups * kChannels, kHeard),
        weights_(weights.array("voice", kHeard + 1, 1).values) {}

  // Of the frames whose last channels are in the workspace, one in each lane.
  Vec probabilities(int frames, Workspace& work) {
    listen_.apply(work.channels.floats(), frames, work.packed,
                  StoreRows<true>{heard_.floats(), kHeard});
    Vec log_odds = splat(weights_[kHeard]);
    for (int lane = 0; lane < frames; ++lane) {
      for (int i = 0; i < kHeard; ++i) {
        log_odds[lane] += weights_[i] * heard_.floats()[lane * kHeard + i];
      }
    }
    return 1.0f / (1.0f + exp(-log_odds));
  }

 private:
  static constexpr int kHeard = 16;

  FixedPointDense listen_;
  const std::vector<float>& weights_;
  Row heard_{kLanes * kHeard};
};

}  // namespace frontend::FRONTEND_ISA::subband_rnn
