// Whose each bin of each frame is: a mixture of complex angular central Gaussians, with a class for
// each talker and a last one for noise. Ito et al., "Complex angular central Gaussian mixture model
// for directional statistics in mask-based microphone array signal processing".
//
// With z the channels' vector at unit length, a class has a matrix B in each bin, and z has a
// likelihood of 1 / (det B q^D), where q = z^H B^-1 z. The classes' weights vary with time, and all
// bins share them. Labels start the classes, and afterwards only make their weights less or more,
// so a talker is still found where they miss.
#pragma once

#include "simd/math.h"
#include "talkers/hermitian.h"
#include "talkers/spectra.h"

namespace frontend::FRONTEND_ISA {

class Mixture {
 public:
  Mixture(const Parameters& plan, const StftShape& shape, const Spectra& spectra,
          const Matrix& labels)
      : spectra_(spectra),
        labels_(labels),
        band_(plan, shape),
        groups_(shape.groups()),
        size_(spectra.channels()),
        packed_(size_ * size_),
        classes_(labels.rows + 1),
        unlabelled_(plan.number("unlabelled", 0, 1)),
        inverses_(groups_ * classes_ * packed_),
        log_determinants_(groups_ * classes_),
        log_weights_(spectra.frames() * classes_),
        totals_(spectra.frames() * classes_ * kSlots),
        outer_(packed_),
        sums_(classes_ * packed_),
        forms_(classes_),
        posteriors_(classes_),
        factor_(size_, size_),
        column_(1, size_) {
    weigh([&](int t, int k) { return is_labelled(t, k) ? 1.0f : kLeastWeight * kLeastWeight; });
    for (int group = 0; group < groups_; ++group) refit(group, true);
    const int iterations = plan.count("iterations");
    for (int iteration = 1; iteration < iterations; ++iteration) {
      totals_.clear();
      for (int group = 0; group < groups_; ++group) refit(group, false);
      weigh([&](int t, int k) {
        return (share(t, k) + kLeastWeight) * (is_labelled(t, k) ? 1 : unlabelled_);
      });
    }
  }

  // The mean of a class's posteriors over the band.
  float share(int frame, int k) const {
    const float* const slots = totals_.floats() + (frame * classes_ + k) * kWidestLanes;
    return std::accumulate(slots, slots + kWidestLanes, 0.0f) / band_.bins();
  }

  // Of each class. They hold until the next call.
  FRONTEND_INLINE const Vec* posteriors(int group, int frame) {
    observe(group, frame);
    Vec best = splat(-1e30f);
    for (int k = 0; k < classes_; ++k) {
      const int at = group * classes_ + k;
      forms_[k] =
          max(sum_of_products(&inverses_[at * packed_], outer_.data(), packed_), kLeastForm);
      posteriors_[k] = (log_weights_[frame * classes_ + k] - log_determinants_[at]) -
                       static_cast<float>(size_) * log(forms_[k]);
      best = max(best, posteriors_[k]);
    }
    Vec total = {};
    for (int k = 0; k < classes_; ++k) total += posteriors_[k] = exp(posteriors_[k] - best);
    const Vec scale = 1.0f / total;
    for (int k = 0; k < classes_; ++k) posteriors_[k] *= scale;
    return posteriors_.data();
  }

 private:
  static constexpr float kLoading = 3e-5f;
  static constexpr float kLeastWeight = 1e-3f;
  static constexpr float kLeastForm = 0.5f;  // With a trace of 1, only rounding gives less than 1.
  static constexpr float kLeastSpeech = 0.02f;  // The denoiser may be wrong, either way.
  // Sums over bins are kept in as many parts as the widest vector has, so all add in one order.
  static constexpr int kSlots = kWidestLanes / kLanes;

  bool is_labelled(int frame, int k) const {
    return k == labels_.rows || labels_.row(k)[frame] > 0;
  }

  template <class Weight>
  void weigh(Weight weight) {
    for (int t = 0; t < spectra_.frames(); ++t) {
      for (int k = 0; k < classes_; ++k)
        log_weights_[t * classes_ + k] = log(splat(weight(t, k)))[0];
    }
  }

  FRONTEND_INLINE void observe(int group, int frame) {
    const Complex* const x = spectra_.at(group, frame);
    scale_ = spectra_.to_unit(x);
    pack_outer(x, size_, scale_, outer_.data());
  }

  // What the denoiser keeps goes to those who are labelled, and the rest to the noise.
  void guess(int group, int frame) {
    observe(group, frame);
    const Vec speech = clamp(spectra_.speech(group, frame), kLeastSpeech, 1 - kLeastSpeech);
    int speaking = 0;
    for (int k = 0; k < labels_.rows; ++k) speaking += is_labelled(frame, k);
    for (int k = 0; k < labels_.rows; ++k) {
      posteriors_[k] = is_labelled(frame, k) ? speech / static_cast<float>(speaking) : Vec{};
    }
    posteriors_[labels_.rows] = 1.0f - speech;
    std::fill_n(forms_.data(), classes_, splat(1));
  }

  void refit(int group, bool is_first) {
    check_for_interrupt();
    sums_.clear();
    for (int t = 0; t < spectra_.frames(); ++t) {
      if (is_first) {
        guess(group, t);
      } else {
        posteriors(group, t);
      }
      for (int k = 0; k < classes_; ++k) {
        add_scaled(outer_.data(), posteriors_[k] / forms_[k], packed_, &sums_[k * packed_]);
        if (!band_.has(group)) continue;
        totals_[(t * classes_ + k) * kSlots + group % kSlots] +=
            scale_ > 0 ? posteriors_[k] : Vec{};
      }
    }
    for (int k = 0; k < classes_; ++k) invert(&sums_[k * packed_], group * classes_ + k);
  }

  // What lies off the diagonal is doubled, so that q is a sum of products.
  void invert(const Vec* matrix, int at) {
    factorise(matrix, size_, kLoading, factor_);
    Vec* to = &inverses_[at * packed_];
    log_determinants_[at] = Vec{};
    for (int i = 0; i < size_; ++i) {
      log_determinants_[at] -= 2.0f * log(max(factor_[i][i].re, kLoading));
      column_.clear();
      column_[0][i].re = splat(1);
      solve(factor_, size_, column_[0]);
      for (int j = 0; j < i; ++j) *to++ = 2.0f * column_[0][j].re, *to++ = -2.0f * column_[0][j].im;
      *to++ = column_[0][i].re;
    }
  }

  const Spectra& spectra_;
  const Matrix& labels_;
  Band band_;
  int groups_;
  int size_;
  int packed_;
  int classes_;
  float unlabelled_;  // What a talker's weight is multiplied by, outside the labels.

  Vectors inverses_;  // Groups x classes, packed.
  Vectors log_determinants_;
  std::vector<float> log_weights_;  // Frames x classes.
  Vectors totals_;                  // Of the posteriors: frames x classes x slots.

  Vec scale_ = {};  // Of the frame last observed, as is its outer product.
  Vectors outer_;
  Vectors sums_;
  Vectors forms_;
  Vectors posteriors_;
  ComplexMatrix factor_;
  ComplexMatrix column_;
};

}  // namespace frontend::FRONTEND_ISA
