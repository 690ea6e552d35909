// From a block of frames to its spectra, filterbank outputs and energies.
#pragma once

#include "analysis/dither.h"
#include "analysis/fft.h"
#include "analysis/filterbank.h"
#include "analysis/window.h"

namespace frontend::FRONTEND_ISA {

// How much of the analysis a later stage reads. Each level includes those before it.
enum class Detail { kBands, kBandPowers, kPowerSpectrum, kComplexSpectrum, kSamples };

struct Spectra {
  Spectra(const Analysis& analysis, Detail detail)
      : real(detail >= Detail::kComplexSpectrum ? analysis.bins() : 0),
        imaginary(real),
        power(analysis.bins()),
        band_power(analysis.bands()),
        bands(analysis.bands()),
        log_energy(kEnergies) {}

  Lanes real;
  Lanes imaginary;
  Lanes power;
  Lanes band_power;
  Lanes bands;  // The analysis's own output: sums of powers or of magnitudes, not yet floored.
  Lanes log_energy;
};

class Analyser {
 public:
  Analyser(const Analysis& analysis, Detail detail)
      : analysis_(analysis),
        detail_(detail),
        dither_(analysis),
        window_(analysis),
        fft_(analysis.fft_size),
        filterbank_(analysis),
        frames_(analysis.fft_size),
        spectra_(analysis, detail) {}

  void seed(uint64_t seed) { dither_.seed(seed); }

  Spectra& analyse(const FrameBlock& block) {
    to_lanes(block.samples, analysis_.frame_length, frames_);
    dither_.add(block, frames_);
    window_.apply(block, frames_, spectra_.log_energy);
    transform();
    sum_bands();
    return spectra_;
  }

 private:
  void transform() {
    Vec* const power = spectra_.power.data();
    if (detail_ < Detail::kComplexSpectrum) {
      fft_.transform(frames_, [power](int k, Vec re, Vec im) { power[k] = re * re + im * im; });
      return;
    }
    fft_.transform(frames_, [&](int k, Vec re, Vec im) {
      spectra_.real[k] = re;
      spectra_.imaginary[k] = im;
      power[k] = re * re + im * im;
    });
  }

  void sum_bands() {
    if (analysis_.use_power) {
      filterbank_.apply(spectra_.power, spectra_.bands);
      if (detail_ >= Detail::kBandPowers) spectra_.band_power = spectra_.bands;
      return;
    }
    Lanes& magnitude = frames_;  // Free since the transform.
    for (int k = 0; k < analysis_.bins(); ++k) magnitude[k] = sqrt(spectra_.power[k]);
    filterbank_.apply(magnitude, spectra_.bands);
    if (detail_ >= Detail::kBandPowers) filterbank_.apply(spectra_.power, spectra_.band_power);
  }

  const Analysis& analysis_;
  Detail detail_;
  Dither dither_;
  Window window_;
  RealFft fft_;
  Filterbank filterbank_;
  Lanes frames_;
  Spectra spectra_;
};

}  // namespace frontend::FRONTEND_ISA
