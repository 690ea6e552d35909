// The two further layers of the voice models, from a frame's channels to the probability of a
// voice.
#pragma once

#include "suppress/subband_rnn/block.h"

namespace frontend::FRONTEND_ISA::subband_rnn {

class VoiceDetector {
 public:
  explicit VoiceDetector(const Parameters& weights)
      : listen_(weights, "listen"), weights_(weights.array("voice", kHeard + 1, 1).values) {}

  // From the last channels of up to kLanes frames. Each frame gets a lane.
  Vec probabilities(const int16_t* channels, int frames) {
    listen_.apply(channels, frames, [heard = heard_.floats()](int frame, int column, Vec x) {
      store(heard + frame * kHeard + column, max(x, 0.0f));
    });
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

  FixedPointDense<kGroups * kChannels, kHeard> listen_;
  const std::vector<float>& weights_;
  Row heard_{kLanes * kHeard};
};

}  // namespace frontend::FRONTEND_ISA::subband_rnn
