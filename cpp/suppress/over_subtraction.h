// Power spectral subtraction that takes away more than the noise, and the more the lower the SNR.
#pragma once

#include "suppress/bin_gain.h"

namespace frontend::FRONTEND_ISA {

class OverSubtraction : public TrackingSuppressor {
 public:
  Detail detail() const override { return Detail::kPowerSpectrum; }

  void suppress(const Batch& batch, const Utterance& utterance) final {
    for (int lane = 0; lane < batch.size(); ++lane) {
      const Row& noise = noise_.update(batch[lane], utterance.frames);
      std::copy_n(noise.floats(), padded(bins_), noise_rows_.floats(lane));
    }
    noise_rows_.write(batch.size(), noise_power_);
    batch.gather(&Frame::power, power_);
    subtract();
    ratio_.set_gains(batch, power_);
  }

 protected:
  explicit OverSubtraction(const FramePlan& plan)
      : TrackingSuppressor(plan, Quantity::kBinPower),
        bins_(plan.analysis.bins()),
        power_(bins_),
        noise_power_(bins_),
        factor_at_0_db_(plan.method.number("subtraction_factor")),
        slope_(plan.method.number("subtraction_slope")),
        noise_rows_(bins_),
        ratio_(plan.analysis) {}

  // Replaces power_ by the enhanced power.
  virtual void subtract() = 0;

  // How many times the noise to subtract, by the SNR over a run of bins.
  FRONTEND_INLINE Vec factor(int begin, int end) const {
    constexpr float kDecibelsPerNeper = 4.3429448f, kLowestDb = -5, kHighestDb = 20;
    Vec power = splat(kLeastPower), noise = power;
    for (int k = begin; k < end; ++k) {
      power += power_[k];
      noise += noise_power_[k];
    }
    const Vec snr_db = kDecibelsPerNeper * (log(power) - log(noise));
    return factor_at_0_db_ - slope_ * clamp(snr_db, kLowestDb, kHighestDb);
  }

  int bins_;
  Lanes power_;
  Lanes noise_power_;

 private:
  float factor_at_0_db_;
  float slope_;
  RowTile noise_rows_;
  BandRatio ratio_;
};

}  // namespace frontend::FRONTEND_ISA
