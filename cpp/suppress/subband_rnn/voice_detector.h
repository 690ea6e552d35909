// The further layers of the voice models and the detectors, from a frame's channels to the
// probability of a voice.
#pragma once

#include "suppress/subband_rnn/block.h"

namespace frontend::FRONTEND_ISA::subband_rnn {

class VoiceDetector {
 public:
  struct Probabilities {
    Vec voice;
    Vec distant;  // Of a talker whom `near` removes. Other models give 0.
  };

  explicit VoiceDetector(const Parameters& weights)
      : listen_(weights, "listen"),
        voice_(weights.array("voice", kHeard + 1, 1).row(0)),
        distant_(weights.has("distant") ? weights.array("distant", kHeard + 1, 1).row(0)
                                        : nullptr) {}

  // From the last channels of up to kLanes frames. Each frame gets a lane.
  Probabilities probabilities(const int16_t* channels, int frames) {
    listen_.apply(channels, frames, [heard = heard_.floats()](int frame, int column, Vec x) {
      store(heard + frame * kHeard + column, max(x, 0.0f));
    });
    return {probability(voice_, frames), distant_ ? probability(distant_, frames) : Vec{}};
  }

 private:
  static constexpr int kHeard = 16;

  Vec probability(const float* weights, int frames) const {
    Vec log_odds = splat(weights[kHeard]);
    for (int lane = 0; lane < frames; ++lane) {
      for (int i = 0; i < kHeard; ++i) {
        log_odds[lane] += weights[i] * heard_.floats()[lane * kHeard + i];
      }
    }
    return 1.0f / (1.0f + exp(-log_odds));
  }

  FixedPointDense<kGroups * kChannels, kHeard> listen_;
  const float* voice_;
  const float* distant_;
  Row heard_{kLanes * kHeard};
};

}  // namespace frontend::FRONTEND_ISA::subband_rnn
