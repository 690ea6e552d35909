// The output "features": a row of static features per frame, after the method's gains.
#pragma once

#include "output/feature_writer.h"
#include "output/output.h"

namespace frontend::FRONTEND_ISA {

class Features : public Output {
 public:
  explicit Features(const FramePlan& plan)
      : analysis_(plan.analysis),
        has_gains_(!plan.enhancement.method.empty()),
        writer_(plan),
        bands_(analysis_.bands()),
        band_power_(analysis_.bands()),
        log_gain_(analysis_.bands()) {}

  int columns() const override { return analysis_.dimension(); }

  float* write(const Batch& batch, const Utterance&, float* out) override {
    if (has_gains_) batch.gather(&Frame::log_gain, log_gain_);
    return write_with(batch, has_gains_ ? &log_gain_ : nullptr, out);
  }

  // For frames that were never queued.
  float* write_plain(const Spectra& spectra, int frames, float* out) {
    return writer_.write(spectra.bands, nullptr, spectra.log_energy[kOutputEnergy], frames, out);
  }

 protected:
  float* write_with(const Batch& batch, const Lanes* log_gain, float* out) {
    batch.gather(&Frame::bands, bands_);
    Vec log_energy = {};
    if (analysis_.energy_column >= 0) {
      for (int lane = 0; lane < kLanes; ++lane) {
        log_energy[lane] = batch[lane].log_energy[kOutputEnergy];
      }
      if (log_gain) log_energy += energy_change(batch, *log_gain);
    }
    return writer_.write(bands_, log_gain, log_energy, batch.size(), out);
  }

 private:
  // The energy changes by the same ratio as the summed power of the bands.
  Vec energy_change(const Batch& batch, const Lanes& log_gain) {
    batch.gather(&Frame::band_power, band_power_);
    // The largest gain is taken out of the sum, which therefore cannot overflow or vanish.
    Vec peak = log_gain[0], noisy = {}, enhanced = {};
    for (int m = 1; m < analysis_.bands(); ++m) peak = max(peak, log_gain[m]);
    for (int m = 0; m < analysis_.bands(); ++m) {
      noisy += band_power_[m];
      enhanced += band_power_[m] * exp(log_gain[m] - peak);
    }
    return peak + (log(enhanced) - log(noisy));
  }

  const Analysis& analysis_;
  bool has_gains_;
  FeatureWriter writer_;
  Lanes bands_;
  Lanes band_power_;
  Lanes log_gain_;
};

}  // namespace frontend::FRONTEND_ISA
