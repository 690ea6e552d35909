// Gerkmann and Hendriks, "Unbiased MMSE-based noise power estimation with low complexity and low
// tracking delay". Each frame counts as noise in proportion to the probability that it lacks
// speech.
#pragma once

#include "noise/tracker.h"

namespace frontend::FRONTEND_ISA {

class Spp final : public Tracker {
 public:
  Spp(const Parameters& options, int channels)
      : speech_snr_(options.power_ratio("spp_speech_snr_db")),
        presence_smoothing_(options.number("spp_presence_smoothing")),
        presence_limit_(options.number("spp_presence_limit")),
        noise_smoothing_(options.number("spp_noise_smoothing")),
        mean_presence_(channels) {
    for (int i = 0; i < mean_presence_.size(); ++i) mean_presence_[i] = splat(0.5f);
  }

  void update(const Row& observed, Row& estimate) override {
    const float slope = -speech_snr_ / (1 + speech_snr_);
    for (int i = 0; i < estimate.size(); ++i) {
      Vec presence = 1.0f / (1.0f + (1 + speech_snr_) * exp(slope * (observed[i] / estimate[i])));
      mean_presence_[i] =
          presence_smoothing_ * mean_presence_[i] + (1 - presence_smoothing_) * presence;
      // Without the limit, an estimate that is far too low would never rise again.
      presence = mean_presence_[i] > presence_limit_ ? min(presence, presence_limit_) : presence;
      const Vec noise = (1.0f - presence) * observed[i] + presence * estimate[i];
      estimate[i] = noise_smoothing_ * estimate[i] + (1 - noise_smoothing_) * noise;
    }
  }

 private:
  float speech_snr_;
  float presence_smoothing_;
  float presence_limit_;
  float noise_smoothing_;
  Row mean_presence_;
};

}  // namespace frontend::FRONTEND_ISA
