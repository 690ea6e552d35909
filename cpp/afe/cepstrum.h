// The advanced front end's static features, from the denoised signal.
#pragma once

#include "afe/waveform.h"
#include "afe/wide_band.h"

namespace frontend::FRONTEND_ISA::afe {

constexpr int kCepstra = 12;

struct Statics {
  std::array<float, kCepstra> cepstra;  // From c1.
  float c0;
  float log_energy;
};

class Cepstrum {
 public:
  explicit Cepstrum(bool is_wide) {
    if (is_wide) upper_bands_.emplace();
    const int bands = kMelBands + is_wide * kUpperBands;
    cosines_ = tabulate(kCepstra + 1, bands,
                        [bands](int i, int b) { return std::cos(kPi * i * (b + 0.5) / bands); });
  }

  void run(const Signal& denoised, const Signal& upper, Span frames,
           const Recent<Findings>& findings, Recent<Statics>& out) {
    constexpr float kLeastEnergy = 1.9287498e-22f;  // exp(-50)
    denoised.read(frames, 0, kFrame, frames_);
    weighting_.apply(frames_, frames.count);
    Vec energy = energy_of(frames_.data(), kFrame);
    emphasise(denoised, frames);
    const Lanes& power = spectrum_.of(frames_);
    filters_.apply(power, bands_);
    for (int b = 0; b < kMelBands; ++b) bands_[b] = floored_log(bands_[b]);
    if (upper_bands_) energy += upper_bands_->append(upper, frames, findings, power, bands_);

    const Vec log_energy = log(max(energy, kLeastEnergy));
    Vec cepstra[kCepstra + 1] = {};
    for (int b = 0; b < cosines_.columns; ++b) {
      for (int i = 0; i <= kCepstra; ++i) cepstra[i] += cosines_.row(i)[b] * bands_[b];
    }
    for (int lane = 0; lane < frames.count; ++lane) {
      Statics& statics = out[frames.first + lane];
      for (int i = 0; i < kCepstra; ++i) statics.cepstra[i] = cepstra[i + 1][lane];
      statics.c0 = cepstra[0][lane];
      statics.log_energy = log_energy[lane];
      equalise(statics);
    }
  }

 private:
  // Those of ES 201 108, which reach zero one bin beyond their neighbours' centres.
  static double weight(int band, int bin) {
    constexpr int kCentres[] = {2,  4,  6,  8,  11, 13, 16, 19, 22, 26,  30,  34, 38,
                                43, 48, 54, 60, 66, 73, 81, 89, 97, 107, 117, 128};
    return triangle(bin, kCentres[band] - 1, kCentres[band + 1], kCentres[band + 2] + 1);
  }

  static const Matrix& weights() {
    static const Matrix matrix = tabulate(kMelBands, kBins, weight);
    return matrix;
  }

  void emphasise(const Signal& denoised, Span frames) {
    Vec before = {};  // This sample is not weighted.
    for (int lane = 0; lane < frames.count; ++lane) {
      before[lane] = *denoised.at((frames.first + lane) * kBlock - 1);
    }
    for (int i = 0; i < kFrame; ++i) {
      const Vec sample = frames_[i];
      frames_[i] = sample - 0.9f * before;
      before = sample;
    }
  }

  // Blind equalisation: a bias draws the mean cepstrum towards that of a flat spectrum.
  void equalise(Statics& statics) {
    constexpr float kTargets[kCepstra] = {-6.618909f, 0.198269f, -0.740308f, 0.055132f,
                                          -0.227086f, 0.144280f, -0.112451f, -0.146940f,
                                          -0.327466f, 0.134571f, 0.027884f,  -0.114905f};
    const float rate = 9.0f / 1024 * std::clamp(statics.log_energy - 211.0f / 64, 0.0f, 1.0f);
    for (int i = 0; i < kCepstra; ++i) {
      statics.cepstra[i] -= bias_[i];
      bias_[i] += rate * (statics.cepstra[i] - kTargets[i]);
    }
  }

  PeriodWeighting weighting_;
  PowerSpectrum spectrum_ = PowerSpectrum::hamming();
  Filterbank filters_{weights()};
  std::optional<UpperBands> upper_bands_;
  Matrix cosines_;
  float bias_[kCepstra] = {};
  Lanes frames_{kFrame}, bands_{kMelBands + kUpperBands};
};

}  // namespace frontend::FRONTEND_ISA::afe
