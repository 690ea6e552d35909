// Methods that enhance each DFT bin. A band's gain is the filterbank's output for the enhanced
// spectrum over its output for the noisy one.
#pragma once

#include "suppress/prior_snr.h"

namespace frontend::FRONTEND_ISA {

// The mean magnitude of a complex Gaussian with this power.
FRONTEND_INLINE Vec rayleigh_mean(Vec power) { return sqrt(static_cast<float>(kPi / 4) * power); }

class BandRatio {
 public:
  explicit BandRatio(const Analysis& analysis)
      : analysis_(analysis),
        filterbank_(analysis),
        rows_(analysis.bins()),
        spectrum_(analysis.bins()),
        enhanced_(analysis.bands()),
        noisy_(analysis.bands()) {}

  // Where a method leaves the enhanced power spectrum of each frame in a batch.
  Vec* enhanced_power(int lane) { return rows_[lane]; }

  void set_gains(const Batch& batch) { batch.scatter(log_gains(batch), &Frame::log_gain); }

  // The same for spectra that are in lanes already. Overwrites them.
  void set_gains(const Batch& batch, Lanes& power) {
    batch.scatter(log_gains(batch, power), &Frame::log_gain);
  }

  // Leaves the frames as they are. The result lasts until the next call.
  Lanes& log_gains(const Batch& batch) {
    rows_.write(batch.size(), spectrum_);
    return log_gains(batch, spectrum_);
  }

 private:
  static constexpr float kLeastRatio = 1e-30f;

  Lanes& log_gains(const Batch& batch, Lanes& power) {
    if (!analysis_.use_power) {
      for (int k = 0; k < analysis_.bins(); ++k) power[k] = sqrt(power[k]);
    }
    filterbank_.apply(power, enhanced_);
    batch.gather(&Frame::bands, noisy_);
    const float to_power = analysis_.use_power ? 1.0f : 2.0f;
    for (int m = 0; m < analysis_.bands(); ++m) {
      const Vec ratio = clamp(enhanced_[m] / noisy_[m], kLeastRatio, 1 / kLeastRatio);
      // A band that covers no bin, or holds next to nothing, is left alone.
      enhanced_[m] = noisy_[m] > kLeastPower ? to_power * log(ratio) : Vec{};
    }
    return enhanced_;
  }

  const Analysis& analysis_;
  Filterbank filterbank_;
  RowTile rows_;
  Lanes spectrum_;
  Lanes enhanced_;
  Lanes noisy_;
};

// For a gain that is a function of the two SNRs: Method::squared_gain(snr).
template <class Method>
class SnrGain : public TrackingSuppressor {
 public:
  explicit SnrGain(const FramePlan& plan)
      : TrackingSuppressor(plan, Quantity::kBinPower),
        prior_(plan.method, plan.analysis.bins()),
        ratio_(plan.analysis) {}

  Detail detail() const override { return Detail::kPowerSpectrum; }

  void suppress(const Batch& batch, const Utterance& utterance) override {
    const Method& method = static_cast<const Method&>(*this);
    for (int lane = 0; lane < batch.size(); ++lane) {
      const Row& power = batch[lane].power;
      Vec* const enhanced = ratio_.enhanced_power(lane);
      prior_.update(
          power, noise_.update(batch[lane], utterance.frames),
          [&](int i, const Snr& snr) { enhanced[i] = method.squared_gain(snr) * power[i]; });
      prior_.offer([&](int i) { return enhanced[i]; });
    }
    ratio_.set_gains(batch);
  }

 private:
  PriorSnr prior_;
  BandRatio ratio_;
};

}  // namespace frontend::FRONTEND_ISA
