// Harmonic regeneration, from the same paper as tsnr. Rectifying the enhanced frame restores the
// harmonics that suppression removed, and they inform a third estimate of the SNR.
#pragma once

#include "suppress/bin_gain.h"

namespace frontend::FRONTEND_ISA {

class Hrnr final : public TrackingSuppressor {
 public:
  explicit Hrnr(const FramePlan& plan)
      : TrackingSuppressor(plan, Quantity::kBinPower),
        size_(plan.analysis.fft_size),
        bins_(plan.analysis.bins()),
        prior_(plan.method, bins_),
        gain_rows_(bins_),
        noise_rows_(bins_),
        gain_(bins_),
        noise_power_(bins_),
        real_(bins_),
        imaginary_(bins_),
        power_(bins_),
        hartley_(size_),
        frames_(size_),
        fft_(size_),
        ratio_(plan.analysis) {}

  Detail detail() const override { return Detail::kComplexSpectrum; }

  void suppress(const Batch& batch, const Utterance& utterance) override {
    for (int lane = 0; lane < batch.size(); ++lane) {
      const Row& noise = noise_.update(batch[lane], utterance.frames);
      prior_.update(batch[lane].power, noise, [&](int i, const Snr& snr) {
        gain_rows_[lane][i] = two_step_gain(snr);
        noise_rows_[lane][i] = noise[i];
      });
      // As in Scalart's program, the regenerated harmonics are not fed back.
      const Vec* const gain = gain_rows_[lane];
      prior_.offer([&](int i) { return gain[i] * gain[i] * batch[lane].power[i]; });
    }
    gain_rows_.write(batch.size(), gain_);
    noise_rows_.write(batch.size(), noise_power_);
    batch.gather(&Frame::real, real_);
    batch.gather(&Frame::imaginary, imaginary_);
    batch.gather(&Frame::power, power_);

    fft_.invert(real_, imaginary_, gain_, hartley_, [&](int n, Vec x) { frames_[n] = max(x, 0); });
    Lanes& harmonics = real_;
    fft_.transform(frames_, [&](int k, Vec re, Vec im) { harmonics[k] = re * re + im * im; });
    for (int k = 0; k < bins_; ++k) {
      const Vec g = gain_[k];
      const Vec speech = g * g * g * power_[k] + (1.0f - g) * harmonics[k];
      const Vec gain = speech / (speech + noise_power_[k]);
      power_[k] *= gain * gain;
    }
    ratio_.set_gains(batch, power_);
  }

 private:
  int size_;
  int bins_;
  PriorSnr prior_;
  RowTile gain_rows_;
  RowTile noise_rows_;
  Lanes gain_;
  Lanes noise_power_;
  Lanes real_;
  Lanes imaginary_;
  Lanes power_;
  Lanes hartley_;
  Lanes frames_;
  RealFft fft_;
  BandRatio ratio_;
};

}  // namespace frontend::FRONTEND_ISA
