// The decision-directed a priori SNR: equations 19 and 20 of Jensen and Tan, "Minimum mean-square
// error estimation of mel-frequency cepstral features - a theoretically consistent approach".
#pragma once

#include "suppress/suppressor.h"

namespace frontend::FRONTEND_ISA {

struct Snr {
  Vec prior;      // xi
  Vec posterior;  // zeta, the observed power over the noise's
  Vec wiener;     // g = xi / (1 + xi)
};

class PriorSnr {
 public:
  PriorSnr(const Parameters& options, int channels)
      : smoothing_(options.number("prior_smoothing")),
        floor_(options.power_ratio("prior_floor_db")),
        takes_amplitude_(options.has("prior_feedback") &&
                         options.choice("prior_feedback", {"power", "amplitude"}) == "amplitude"),
        speech_power_(channels) {}

  // Advances one frame, calling use(i, snr) for each vector of channels.
  template <class Use>
  FRONTEND_INLINE void update(const Row& power, const Row& noise, Use use) {
    const bool first = std::exchange(first_, false);
    const float smoothing = smoothing_, floor = floor_;
    for (int i = 0, size = power.size(); i < size; ++i) {
      const Vec per_noise = 1.0f / noise[i];
      const Vec posterior = min(power[i] * per_noise, kMostSnr);
      const Vec directed =
          smoothing * (speech_power_[i] * per_noise) + (1 - smoothing) * (posterior - 1.0f);
      const Vec prior = clamp(first ? posterior : directed, floor, kMostSnr);
      const Vec wiener = prior / (1.0f + prior);
      speech_power_[i] = wiener * (wiener * power[i] + noise[i]);
      use(i, Snr{prior, posterior, wiener});
    }
  }

  // After update(), offers the square of the method's own amplitude estimate, which Ephraim and
  // Malah feed back in place of the posterior mean.
  template <class Estimate>
  FRONTEND_INLINE void offer(Estimate squared_amplitude) {
    if (!takes_amplitude_) return;
    for (int i = 0; i < speech_power_.size(); ++i) speech_power_[i] = squared_amplitude(i);
  }

 private:
  float smoothing_;
  float floor_;
  bool takes_amplitude_;
  bool first_ = true;
  Row speech_power_;  // The estimate of |S|^2 in the previous frame.
};

// The Wiener gain again, at the SNR of what the first gain leaves.
FRONTEND_INLINE Vec two_step_gain(const Snr& snr) {
  const Vec prior = snr.wiener * snr.wiener * snr.posterior;
  return prior / (1.0f + prior);
}

FRONTEND_INLINE Vec lsa_argument(Vec wiener, Vec posterior) {
  return max(wiener * posterior, 1e-30f);  // E1 is infinite at 0.
}

// Ephraim and Malah's log-spectral amplitude gain, squared.
FRONTEND_INLINE Vec squared_lsa_gain(Vec wiener, Vec posterior) {
  return wiener * wiener * exp(exponential_integral(lsa_argument(wiener, posterior)));
}

}  // namespace frontend::FRONTEND_ISA
