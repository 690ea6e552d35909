// Ephraim and Malah, "Speech enhancement using a minimum mean-square error log-spectral amplitude
// estimator".
#pragma once

#include "suppress/bin_gain.h"

namespace frontend::FRONTEND_ISA {

class Lsa final : public TrackingSuppressor {
 public:
  explicit Lsa(const FramePlan& plan)
      : TrackingSuppressor(plan, Quantity::kBinPower),
        prior_(plan.method, plan.analysis.bins()),
        ratio_(plan.analysis),
        exponent_(plan.analysis.bins()) {}

  Detail detail() const override { return Detail::kPowerSpectrum; }

  // This is SnrGain with squared_lsa_gain(), cut into loops that are short enough for the processor
  // to overlap their turns.
  void suppress(const Batch& batch, const Utterance& utterance) override {
    Vec* const exponent = exponent_.data();
    const int size = exponent_.size();
    for (int lane = 0; lane < batch.size(); ++lane) {
      const Row& power = batch[lane].power;
      Vec* const gain = ratio_.enhanced_power(lane);
      prior_.update(power, noise_.update(batch[lane], utterance.frames),
                    [&](int i, const Snr& snr) {
                      gain[i] = snr.wiener * snr.wiener;
                      exponent[i] = lsa_argument(snr.wiener, snr.posterior);
                    });
      for (int i = 0; i < size; ++i) exponent[i] = exponential_integral(exponent[i]);
      for (int i = 0; i < size; ++i) gain[i] = gain[i] * exp(exponent[i]) * power[i];
      prior_.offer([&](int i) { return gain[i]; });
    }
    ratio_.set_gains(batch);
  }

 private:
  PriorSnr prior_;
  BandRatio ratio_;
  Row exponent_;
};

}  // namespace frontend::FRONTEND_ISA
