// Hung, Fan and Tu, "Enhancing the magnitude spectrum of speech features for robust speech
// recognition", equations 17, 18 and 20: speech frames are amplified by their SNR, and all others
// are brought down to almost nothing.
#pragma once

#include "suppress/bin_gain.h"
#include "suppress/frame_detector.h"

namespace frontend::FRONTEND_ISA {

class Mse final : public Suppressor {
 public:
  explicit Mse(const FramePlan& plan)
      : bins_(plan.analysis.bins()),
        exponent_(plan.method.number("mse_exponent")),
        offset_(plan.method.number("mse_offset", 0)),
        pause_gain_(plan.method.number("mse_pause_gain")),
        shares_weight_(plan.method.exact("mse_frame_weight") != 0),
        detector_(plan),
        pause_magnitude_(bins_),
        ratio_(plan.analysis) {
    if (plan.method.has("noise")) {
      tracker_.emplace(plan, plan.method, Quantity::kBinPower);
    }
  }

  Detail detail() const override { return Detail::kPowerSpectrum; }
  int64_t lookahead() const override { return kWholeUtterance; }
  bool detects_speech() const override { return true; }

  void prepare(const Utterance& utterance) override {
    const auto frames = utterance.frames.sounding(0, utterance.frames.end());
    if (!utterance.speech) {
      utterance.speech.emplace(utterance.frames.end());
      detector_.detect(frames, *utterance.speech);
    }
    std::vector<double> sums(bins_);
    for (const Frame* frame : frames) {
      if ((*utterance.speech)[frame->index] != 0) continue;
      ++pauses_;
      for (int k = 0; k < bins_; ++k) sums[k] += std::sqrt(frame->power.floats()[k]);
    }
    for (int k = 0; k < bins_ && pauses_ > 0; ++k) {
      pause_magnitude_.floats()[k] = static_cast<float>(sums[k] / pauses_);
    }
  }

  void suppress(const Batch& batch, const Utterance& utterance) override {
    if (pauses_ == 0) {  // There is no noise to measure against.
      for (int lane = 0; lane < batch.size(); ++lane) batch[lane].log_gain.clear();
      return;
    }
    for (int lane = 0; lane < batch.size(); ++lane) {
      const Frame& frame = batch[lane];
      const Row* const tracked = tracker_ ? &tracker_->update(frame, utterance.frames) : nullptr;
      Vec* const enhanced = ratio_.enhanced_power(lane);
      if ((*utterance.speech)[frame.index] != 0) {
        for (int i = 0; i < frame.power.size(); ++i) {
          const Vec noise =
              (tracked ? rayleigh_mean((*tracked)[i]) : pause_magnitude_[i]) + offset_;
          enhanced[i] = frame.power[i] * exp(2 * exponent_ * log(sqrt(frame.power[i]) / noise));
        }
      } else {
        const RandomBits random(utterance.seed, Purpose::kSuppressor, frame.index, 0);
        for (int i = 0; i < frame.power.size(); ++i) {
          const Vec draws = uniform(random(count_from(shares_weight_ ? 0 : i * kLanes)));
          const Vec weight = pause_gain_ * (shares_weight_ ? splat(draws[0]) : draws);
          enhanced[i] = frame.power[i] * weight * weight;
        }
      }
    }
    ratio_.set_gains(batch);
  }

 private:
  int bins_;
  float exponent_;
  float offset_;
  float pause_gain_;
  bool shares_weight_;  // Among the bins of a pause's frame.
  FrameDetector detector_;
  std::optional<NoiseEstimate> tracker_;  // If chosen, it replaces equation 17.
  int64_t pauses_ = 0;
  Row pause_magnitude_;
  BandRatio ratio_;
};

}  // namespace frontend::FRONTEND_ISA
