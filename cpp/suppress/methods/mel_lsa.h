// The log-spectral amplitude gain with band powers in the place of bins: the straw man that Yu et
// al. call "FB output magnitude".
#pragma once

#include "suppress/prior_snr.h"

namespace frontend::FRONTEND_ISA {

class MelLsa final : public TrackingSuppressor {
 public:
  explicit MelLsa(const FramePlan& plan)
      : TrackingSuppressor(plan, Quantity::kBandPower),
        prior_(plan.method, plan.analysis.bands()) {}

  Detail detail() const override { return Detail::kBandPowers; }

  void suppress(const Batch& batch, const Utterance& utterance) override {
    for (int lane = 0; lane < batch.size(); ++lane) {
      Frame& frame = batch[lane];
      prior_.update(frame.band_power, noise_.update(frame, utterance.frames),
                    [&](int i, const Snr& snr) {
                      frame.log_gain[i] = log(squared_lsa_gain(snr.wiener, snr.posterior));
                    });
      prior_.offer([&](int i) { return exp(frame.log_gain[i]) * frame.band_power[i]; });
    }
  }

 private:
  PriorSnr prior_;
};

}  // namespace frontend::FRONTEND_ISA
