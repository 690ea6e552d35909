// Yu et al., "Robust speech recognition using a cepstral minimum-mean-square-error-motivated noise
// suppressor", equations 26 to 36, with the level dependence and smoothing of their "Improvements
// on mel-frequency cepstrum minimum-mean-square-error noise suppressor", equations 8 and 9.
//
// A band's power plays the part of an amplitude, so every variance here is a squared power.
#pragma once

#include "suppress/prior_snr.h"

namespace frontend::FRONTEND_ISA {

class MfccMmse final : public TrackingSuppressor {
 public:
  explicit MfccMmse(const FramePlan& plan)
      : TrackingSuppressor(plan, Quantity::kSquaredBandPower),
        smoothing_(plan.method.number("mmse_prior_smoothing")),
        floor_(plan.method.power_ratio("mmse_prior_floor_db")),
        capped_(plan.method.number("mmse_cap_gain") != 0),
        gain_weight_(plan.method.number("mmse_gain_weight")),
        phase_weight_(plan.analysis.bands()),
        speech_(plan.analysis.bands()),
        smoothed_gain_(plan.analysis.bands()) {
    const Filterbank filterbank(plan.analysis);
    for (int m = 0; m < filterbank.size(); ++m) {
      const auto [begin, end, w] = filterbank[m];
      const double sum = std::accumulate(w + begin, w + end, 0.0);
      const double squares = std::inner_product(w + begin, w + end, w + begin, 0.0);
      phase_weight_.floats()[m] = sum > 0 ? static_cast<float>(2 * squares / (sum * sum)) : 0;
    }
    if (plan.method.has("mmse_level_low_db")) {
      level_low_ = squared_power(plan.method.power_ratio("mmse_level_low_db"));
      level_high_ = squared_power(plan.method.power_ratio("mmse_level_high_db"));
    }
  }

  Detail detail() const override { return Detail::kBandPowers; }

  void suppress(const Batch& batch, const Utterance& utterance) override {
    for (int lane = 0; lane < batch.size(); ++lane) {
      Frame& frame = batch[lane];
      const Row& noise = noise_.update(frame, utterance.frames);
      for (int i = 0; i < noise.size(); ++i) {
        const Vec log_gain =
            basic_log_gain(i, kScaleBeforeSquaring * frame.band_power[i], noise[i]);
        frame.log_gain[i] = smooth(i, level_exponent(noise[i]) * log_gain);
      }
      first_ = false;
    }
  }

 private:
  static float squared_power(float power) {
    return (kScaleBeforeSquaring * power) * (kScaleBeforeSquaring * power);
  }

  FRONTEND_INLINE Vec basic_log_gain(int i, Vec y, Vec noise) {
    // All in units of the noise variance, so that no product of two variances is formed.
    const Vec per_noise = 1.0f / noise;
    const Vec observed = min(y * y * per_noise, kMostSnr);
    const Vec previous = min(speech_[i] * speech_[i] * per_noise, kMostSnr);
    const Vec speech =
        max(smoothing_ * previous + (1 - smoothing_) * max(observed - 1.0f, 0), floor_);
    const Vec distortion = 1.0f + phase_weight_[i] * sqrt(speech);
    const Vec wiener = speech / (speech + distortion);
    Vec gain = sqrt(squared_lsa_gain(wiener, observed / distortion));
    if (capped_) gain = min(gain, 1);
    speech_[i] = gain * y;
    return log(gain);
  }

  FRONTEND_INLINE Vec level_exponent(Vec noise) const {
    if (level_high_ <= level_low_) return noise >= level_high_ ? splat(1) : Vec{};
    return clamp((noise - level_low_) / (level_high_ - level_low_), 0, 1);
  }

  FRONTEND_INLINE Vec smooth(int i, Vec log_gain) {
    if (gain_weight_ == 1) return log_gain;
    const Vec gain = exp(log_gain);
    smoothed_gain_[i] =
        first_ ? gain : gain_weight_ * gain + (1 - gain_weight_) * smoothed_gain_[i];
    return log(smoothed_gain_[i]);
  }

  float smoothing_;
  float floor_;
  bool capped_;
  float gain_weight_;
  float level_low_ = 0;
  float level_high_ = 0;
  bool first_ = true;
  Row phase_weight_;  // 2 sum(w^2) / sum(w)^2, equation 36
  Row speech_;        // The previous frame's estimate of the clean band power.
  Row smoothed_gain_;
};

}  // namespace frontend::FRONTEND_ISA
