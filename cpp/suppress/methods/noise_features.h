// Not a method for users: its gain turns each frame into the tracker's estimate of the noise. The
// engine then yields the features of that estimate, for pictures and for trained mappings.
#pragma once

#include "suppress/bin_gain.h"

namespace frontend::FRONTEND_ISA {

class NoiseFeatures final : public TrackingSuppressor {
 public:
  explicit NoiseFeatures(const Plan& plan)
      : TrackingSuppressor(plan, quantity(plan)),
        quantity_(quantity(plan)),
        ratio_(plan.analysis) {}

  Detail detail() const override { return Detail::kPowerSpectrum; }

  void suppress(const Batch& batch, const Utterance& utterance) override {
    for (int lane = 0; lane < batch.size(); ++lane) {
      Frame& frame = batch[lane];
      const Row& noise = noise_.update(frame, utterance.frames);
      for (int i = 0; i < noise.size(); ++i) {
        if (quantity_ == Quantity::kBinPower) {
          ratio_.enhanced_power(lane)[i] = noise[i];
        } else {
          const bool squared = quantity_ == Quantity::kSquaredBandPower;
          const Vec power = squared ? sqrt(noise[i]) / kScaleBeforeSquaring : noise[i];
          frame.log_gain[i] = log(max(power, kLeastPower) / frame.band_power[i]);
        }
      }
    }
    if (quantity_ == Quantity::kBinPower) ratio_.set_gains(batch);
  }

 private:
  static Quantity quantity(const Plan& plan) {
    const std::string& name = plan.enhancement.choices.at("tracks");
    return name == "bins"    ? Quantity::kBinPower
           : name == "bands" ? Quantity::kBandPower
                             : Quantity::kSquaredBandPower;
  }

  Quantity quantity_;
  BandRatio ratio_;
};

}  // namespace frontend::FRONTEND_ISA
