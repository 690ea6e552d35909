// Boll, "Suppression of acoustic noise in speech using spectral subtraction": average the magnitude
// over three frames, subtract the noise's, rectify, and where the rest could be residual noise take
// the least of three frames.
#pragma once

#include "suppress/bin_gain.h"

namespace frontend::FRONTEND_ISA {

class Boll final : public TrackingSuppressor {
 public:
  explicit Boll(const FramePlan& plan)
      : TrackingSuppressor(plan, Quantity::kBinPower),
        residual_(plan.method.number("boll_residual")),
        floor_(plan.method.power_ratio("boll_floor_db")),
        previous_(plan.analysis.bins()),
        before_previous_(plan.analysis.bins()),
        ratio_(plan.analysis) {}

  Detail detail() const override { return Detail::kPowerSpectrum; }
  int64_t lookahead() const override { return std::max<int64_t>(noise_.lookahead(), 2); }

  void suppress(const Batch& batch, const Utterance& utterance) override {
    for (int lane = 0; lane < batch.size(); ++lane) {
      const Frame& frame = batch[lane];
      const Frame& next = following(frame, utterance.frames);
      const Frame& after_next = following(next, utterance.frames);
      const Row& noise = noise_.update(frame, utterance.frames);
      for (int i = 0; i < noise.size(); ++i) {
        const Vec own = sqrt(frame.power[i]), later = sqrt(next.power[i]);
        if (first_) before_previous_[i] = previous_[i] = own;
        const Vec mean_noise = rayleigh_mean(noise[i]);
        const Vec before = rest(before_previous_[i] + previous_[i] + own, mean_noise);
        const Vec now = rest(previous_[i] + own + later, mean_noise);
        const Vec after = rest(own + later + sqrt(after_next.power[i]), mean_noise);
        const Vec magnitude = now < residual_ * mean_noise ? min(now, min(before, after)) : now;
        // A band rectified to nothing would have no logarithm.
        ratio_.enhanced_power(lane)[i] = max(magnitude * magnitude, floor_ * frame.power[i]);
        before_previous_[i] = previous_[i];
        previous_[i] = own;
      }
      first_ = false;
    }
    ratio_.set_gains(batch);
  }

 private:
  // The next frame, or the same one again at the end of the sound.
  static const Frame& following(const Frame& frame, const FrameQueue& frames) {
    const int64_t index = frame.index + 1;
    return index < frames.end() && !frames[index].silent ? frames[index] : frame;
  }

  static FRONTEND_INLINE Vec rest(Vec sum_of_three, Vec noise) {
    return max(sum_of_three * (1.0f / 3) - noise, 0);
  }

  float residual_;
  float floor_;
  bool first_ = true;
  Row previous_;  // Magnitudes.
  Row before_previous_;
  BandRatio ratio_;
};

}  // namespace frontend::FRONTEND_ISA
