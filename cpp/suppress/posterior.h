// Methods that estimate the posterior mean of a band's compressed power, E[ln Y] or E[Y^beta].
//
// Given the noisy spectrum, each clean coefficient S is complex Gaussian (Jensen and Tan, equation
// 16), and Y is the band's weighted sum of |S|^2. The gain is the power whose compressed value is
// that mean, over the noisy power.
#pragma once

#include "suppress/prior_snr.h"

namespace frontend::FRONTEND_ISA {

class PosteriorMean : public TrackingSuppressor {
 public:
  Detail detail() const override { return Detail::kPowerSpectrum; }

  void suppress(const Batch& batch, const Utterance& utterance) final {
    for (int lane = 0; lane < batch.size(); ++lane) {
      const Row& power = batch[lane].power;
      const Row& noise = noise_.update(batch[lane], utterance.frames);
      Vec* const squared_mean = squared_mean_rows_[lane];
      Vec* const variance = variance_rows_[lane];
      prior_.update(power, noise, [&](int i, const Snr& snr) {
        squared_mean[i] = snr.wiener * snr.wiener * power[i];
        variance[i] = snr.wiener * noise[i];
      });
    }
    squared_mean_rows_.write(batch.size(), squared_mean_);
    variance_rows_.write(batch.size(), variance_);
    filterbank_.apply(squared_mean_, expected_);
    filterbank_.apply(variance_, log_gain_);
    for (int m = 0; m < filterbank_.size(); ++m) {
      expected_[m] = max(expected_[m] + log_gain_[m], kLeastExpected);
    }

    find_shortfall(batch, utterance, log_gain_);

    batch.gather(&Frame::band_power, noisy_);
    for (int m = 0; m < filterbank_.size(); ++m) {
      const Vec log_gain = log_gain_[m] + (log(expected_[m]) - log(noisy_[m]));
      log_gain_[m] = noisy_[m] > kLeastPower ? log_gain : Vec{};  // An empty band is left alone.
    }
    batch.scatter(log_gain_, &Frame::log_gain);
  }

 protected:
  explicit PosteriorMean(const FramePlan& plan)
      : TrackingSuppressor(plan, Quantity::kBinPower),
        beta_(plan.enhancement.power_exponent),
        filterbank_(plan.analysis),
        squared_mean_(plan.analysis.bins()),
        variance_(plan.analysis.bins()),
        expected_(plan.analysis.bands()),
        prior_(plan.method, plan.analysis.bins()),
        squared_mean_rows_(plan.analysis.bins()),
        variance_rows_(plan.analysis.bins()),
        noisy_(plan.analysis.bands()),
        log_gain_(plan.analysis.bands()) {}

  // With Z = Y / E[Y], writes E[ln Z] or ln(E[Z^beta]) / beta for each band, in all lanes.
  virtual void find_shortfall(const Batch& batch, const Utterance& utterance, Lanes& shortfall) = 0;

  float beta_;  // 0 for the logarithm.
  Filterbank filterbank_;
  Lanes squared_mean_;  // |E[S]|^2 per bin
  Lanes variance_;      // Var[S] per bin
  Lanes expected_;      // E[Y] per band

 private:
  static constexpr float kLeastExpected = 1e-30f;

  PriorSnr prior_;
  RowTile squared_mean_rows_;
  RowTile variance_rows_;
  Lanes noisy_;
  Lanes log_gain_;
};

}  // namespace frontend::FRONTEND_ISA
