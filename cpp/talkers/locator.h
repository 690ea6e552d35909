// The signature of the place that a voice comes from: in each bin, how the channels go together.
//
// Close microphones hear much the same from anywhere, so the channels are first mixed to make the
// background uncorrelated. What is left is the place's own, and a steady source of noise fades.
#pragma once

#include "simd/denormals.h"
#include "talkers/hermitian.h"
#include "talkers/spectra.h"

namespace frontend::FRONTEND_ISA {

class VectorLocator final : public Locator {
 public:
  VectorLocator(Parameters plan, const Excerpt& background)
      : plan_(std::move(plan)),
        shape_(plan_),
        band_(plan_, shape_),
        window_(plan_.count("segment")),
        microphones_(background.microphones),
        used_(sounding(background, kMostSilence)) {
    const FlushDenormals guard;
    const Spectra spectra(shape_, background, used_);
    const int size = spectra.channels();
    Vectors outer(size * size), sum(size * size);
    for (int group = band_.first; group < band_.end; ++group) {
      sum.clear();
      for (int t = 0; t < spectra.frames(); ++t) {
        const Complex* const x = spectra.at(group, t);
        const Vec rest = 1.0f - sqrt(spectra.speech(group, t));
        pack_outer(x, size, spectra.to_unit(x), outer.data());
        add_scaled(outer.data(), rest * rest, outer.size(), sum.data());
      }
      factorise(sum.data(), size, kLoading, factors_.emplace_back(size, size));
    }
  }

  int bands() const override { return band_.bins() / kWidestLanes; }

  Matrix signatures(const Excerpt& excerpt) const override {
    if (excerpt.microphones != microphones_) throw std::invalid_argument("the channels changed");
    const FlushDenormals guard;
    const Spectra spectra(shape_, excerpt, used_);
    const int size = spectra.channels();
    Matrix result{spectra.frames() / window_, size * size * band_.bins(), {}};
    result.values.resize(static_cast<size_t>(result.rows) * result.columns);
    Vectors sum(size * size), outer(size * size);
    ComplexMatrix whitened(1, size);
    for (int group = band_.first; group < band_.end; ++group) {
      check_for_interrupt();
      for (int row = 0; row < result.rows; ++row) {
        sum.clear();
        for (int t = row * window_; t < (row + 1) * window_; ++t) {
          std::copy_n(spectra.at(group, t), size, whitened[0]);
          solve_lower(factors_[group - band_.first], size, whitened[0]);
          pack_outer(whitened[0], size, spectra.to_unit(whitened[0]), outer.data());
          add_scaled(outer.data(), spectra.speech(group, t), outer.size(), sum.data());
        }
        centre(sum, size);
        const int bin = (group - band_.first) * kLanes, in_band = bin % kWidestLanes;
        float* const to = result.values.data() + static_cast<size_t>(row) * result.columns +
                          (bin - in_band) * sum.size() + in_band;
        for (int i = 0; i < sum.size(); ++i) store(to + i * kWidestLanes, sum[i]);
      }
    }
    return result;
  }

 private:
  static constexpr float kLoading = 1e-3f;
  // A microphone that comes or goes would make everyone seem to move.
  static constexpr double kMostSilence = 0.05;

  // Takes away what sound from all around gives. The diagonal counts once, and the rest twice.
  static void centre(Vectors& packed, int size) {
    Vec trace = {};
    for (int i = 0; i < size; ++i) trace += packed[packed_diagonal(i)];
    for (int i = 0; i < size; ++i) {
      Vec& own = packed[packed_diagonal(i)];
      own = (own - trace / static_cast<float>(std::max(size, 2))) * 0.70710678f;
    }
  }

  Parameters plan_;
  StftShape shape_;
  Band band_;
  int window_;  // In frames.
  int microphones_;
  std::vector<int> used_;
  std::vector<ComplexMatrix> factors_;  // Of the background, for each group of the band.
};

}  // namespace frontend::FRONTEND_ISA
