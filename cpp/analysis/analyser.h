// From a block of frames to its spectra, filterbank outputs and energies.
#pragma once

#include "analysis/dither.h"
#include "analysis/fft.h"
#include "analysis/filterbank.h"

namespace frontend::FRONTEND_ISA {

// How much of the analysis a later stage reads. Each level includes those before it.
enum class Detail { kBands, kBandPowers, kPowerSpectrum, kComplexSpectrum };

enum Energy { kRawEnergy, kOutputEnergy, kEnergies };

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
        fft_(analysis.fft_size),
        filterbank_(analysis.filterbank),
        frames_(analysis.fft_size),
        spectra_(analysis, detail) {}

  void seed(uint64_t seed) { dither_.seed(seed); }

  const Spectra& analyse(const FrameBlock& block) {
    to_lanes(block.samples, analysis_.frame_length, frames_);
    dither_.add(block, frames_);
    apply_window(block);
    transform();
    sum_bands();
    return spectra_;
  }

 private:
  // The sum of the values or of their squares, in four parts that do not wait for each other.
  template <bool kSquares>
  static FRONTEND_INLINE Vec sum(const Vec* x, int count) {
    Vec part[4] = {};
    int i = 0;
    for (; i + 4 <= count; i += 4) {
      for (int j = 0; j < 4; ++j) part[j] += kSquares ? x[i + j] * x[i + j] : x[i + j];
    }
    for (; i < count; ++i) part[0] += kSquares ? x[i] * x[i] : x[i];
    return (part[0] + part[1]) + (part[2] + part[3]);
  }

  FRONTEND_INLINE Vec floored_log(Vec energy) const {
    return energy > analysis_.energy_floor ? log(energy) : splat(analysis_.log_energy_floor);
  }

  // Removes the mean, measures the energy, pre-emphasises, windows and pads with zeros.
  void apply_window(const FrameBlock& block) {
    Vec* const x = frames_.data();
    const float* const window = analysis_.window.data();
    const int length = analysis_.frame_length;
    const float preemphasis = analysis_.preemphasis;

    const Vec mean =
        analysis_.remove_dc ? sum<false>(x, length) / static_cast<float>(length) : Vec{};
    Vec previous = (analysis_.continuous_preemphasis ? load(block.preceding.data()) : x[0]) - mean;
    Vec energy = {}, other_energy = {};
    for (int i = 0; i < length; ++i) {
      const Vec sample = x[i] - mean;
      const Vec updated = energy + sample * sample;  // Even and odd samples take turns.
      energy = other_energy;
      other_energy = updated;
      x[i] = (sample - preemphasis * previous) * window[i];
      previous = sample;
    }
    std::memset(x + length, 0, (analysis_.fft_size - length) * sizeof(Vec));

    Lanes& log_energy = spectra_.log_energy;
    log_energy[kRawEnergy] = floored_log(energy + other_energy);
    log_energy[kOutputEnergy] =
        analysis_.raw_energy ? log_energy[kRawEnergy] : floored_log(sum<true>(x, length));
  }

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
  RealFft fft_;
  Filterbank filterbank_;
  Lanes frames_;
  Spectra spectra_;
};

}  // namespace frontend::FRONTEND_ISA
