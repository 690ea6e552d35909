// Weighted prediction error, for one block of frames: Yoshioka and Nakatani, "Generalization of
// multi-channel linear prediction methods for blind MIMO impulse response shortening".
//
// In each bin, what the earlier frames of all channels can predict of a frame is late
// reverberation. The error is weighted by the inverse power of the speech, which is estimated in
// turn.
//
// Even 50 ms in which one channel is missing would spoil the filter by decibels. So the frames come
// in kinds, by the channels that they lack, and each kind has a filter of its own.
#pragma once

#include "audio/complex_matrix.h"

namespace frontend::FRONTEND_ISA {

class LateReverberation {
 public:
  static constexpr int kTooRare = -1;  // The kind of frames that are too few to learn from.

  // The frames that predict are the `taps` that end `delay` frames earlier.
  LateReverberation(int channels, const std::vector<int>& kinds, int taps, int delay)
      : channels_(channels),
        kinds_(kinds),
        frames_(static_cast<int>(kinds.size())),
        taps_(taps),
        history_(delay + taps - 1),
        size_(taps * channels),
        whitened_(history_ + frames_ + 1, channels),
        sums_(even(size_) + even(channels), even(size_)),
        weighted_(kChunk, 2),
        powers_(history_ + frames_),
        floors_(frames_),
        weights_(frames_) {}

  // The rows before a block's first that it reads.
  int history() const { return history_; }

  // Takes frames x channels, from history() before the block to one after it. Replaces the block's
  // frames by their late reverberation.
  void estimate(ComplexMatrix& spectra, int iterations) {
    weigh_observed(spectra);
    whiten(spectra);
    const int most = *std::max_element(kinds_.begin(), kinds_.end());
    for (int kind = 0; kind <= most; ++kind) estimate_kind(spectra, iterations, kind);
    for (int t = 0; t < frames_; ++t) {
      if (kinds_[t] == kTooRare) std::fill_n(spectra[history_ + t], channels_, Complex{});
    }
  }

 private:
  static constexpr int kChunk = 64;  // Frames that are summed at a time, which stay in the cache.
  static constexpr float kLoading = 1e-5f;
  // No frame counts as fainter than this share of the loudest that predicts it. Otherwise the one
  // where a recording is cut off would outweigh all the rest by more than a float can hold.
  static constexpr float kLeastShare = 1e-6f;
  static constexpr float kLeastPower = 1e-12f;

  static int even(int count) { return count + count % 2; }

  void estimate_kind(ComplexMatrix& spectra, int iterations, int kind) {
    weights_.clear();
    for (int t = 0; t < frames_; ++t) {
      if (kinds_[t] == kind) weigh(t, powers_[history_ + t]);
    }
    for (int iteration = 1; iteration <= iterations; ++iteration) {
      check_for_interrupt();
      fit(spectra, kind);
      for (int t = 0; t < frames_; ++t) {
        if (kinds_[t] != kind) continue;
        Complex* const frame = spectra[history_ + t];
        Vec power = {};
        for (int c = 0; c < channels_; ++c) {
          const Complex late = dot(whitened_[t], filter(c), size_);
          power += squared_size(frame[c] - late);
          if (iteration == iterations) frame[c] = late;
        }
        weigh(t, power);
      }
    }
  }

  Complex* filter(int channel) { return sums_[even(size_) + channel]; }

  // Digital silence teaches nothing.
  void weigh(int t, Vec power) {
    weights_[t] = powers_[history_ + t] > kLeastPower ? 1.0f / max(power, floors_[t]) : Vec{};
  }

  void weigh_observed(const ComplexMatrix& spectra) {
    for (int row = 0; row < history_ + frames_; ++row) {
      powers_[row] = dot(spectra[row], spectra[row], channels_).re;
    }
    for (int t = 0; t < frames_; ++t) {
      floors_[t] = splat(kLeastPower);
      for (int k = 0; k < taps_; ++k) floors_[t] = max(floors_[t], kLeastShare * powers_[t + k]);
      weigh(t, powers_[history_ + t]);
    }
  }

  // Close microphones hear nearly the same at low frequencies, which makes the equations too
  // ill-conditioned for floats. Any mixture of the channels predicts as well, so one is taken in
  // which they are uncorrelated.
  void whiten(const ComplexMatrix& spectra) {
    sums_.clear();
    for (int t = 0; t < frames_; ++t) {
      const Complex* const frame = spectra[history_ + t];
      for (int i = 0; i < channels_; ++i) {
        const Complex weighted = frame[i] * weights_[t];
        for (int j = 0; j <= i; ++j)
          sums_[i][j] = sums_[i][j] + times_conjugate(weighted, frame[j]);
      }
    }
    cholesky(sums_, channels_, kLoading);
    for (int row = 0; row < history_ + frames_; ++row) {
      std::copy_n(spectra[row], channels_, whitened_[row]);
      solve_lower(sums_, channels_, whitened_[row]);
    }
  }

  // Frame t is predicted from the size_ values from whitened_[t] on. Their correlations fill the
  // top of sums_, and those with each channel the rows below, which then become its filter.
  void fit(const ComplexMatrix& spectra, int kind) {
    sums_.clear();
    for (int first = 0; first < frames_; first += kChunk) {
      const int count = std::min(kChunk, frames_ - first);
      if (std::count(&kinds_[first], &kinds_[first] + count, kind) == 0) continue;
      for (int i = 0; i < size_; i += 2) correlate(whitened_[first] + i, first, count, i, i + 2);
      for (int c = 0; c < channels_; c += 2) {
        correlate(spectra[history_ + first] + c, first, count, even(size_) + c, size_);
      }
    }
    cholesky(sums_, size_, kLoading);
    for (int c = 0; c < channels_; ++c) {
      std::transform(filter(c), filter(c) + size_, filter(c), [](auto& x) { return conjugate(x); });
      solve(sums_, size_, filter(c));
    }
  }

  // Adds to two rows of sums_, two columns at a time so that the sums stay in registers. This is
  // most of the work. An odd last row or column takes in its neighbour, and is never read.
  void correlate(const Complex* pair, int first, int count, int row, int columns) {
    const int stride = channels_;
    for (int t = 0; t < count; ++t) {
      for (int i = 0; i < 2; ++i) weighted_[t][i] = pair[t * stride + i] * weights_[first + t];
    }
    for (int column = 0; column < columns; column += 2) {
      const Complex *a = weighted_[0], *b = whitened_[first] + column;
      Complex s00 = {}, s01 = {}, s10 = {}, s11 = {};
      for (int t = 0; t < count; ++t, a += 2, b += stride) {
        s00 = s00 + times_conjugate(a[0], b[0]);
        s10 = s10 + times_conjugate(a[1], b[0]);
        s01 = s01 + times_conjugate(a[0], b[1]);
        s11 = s11 + times_conjugate(a[1], b[1]);
      }
      Complex *const upper = sums_[row] + column, *const lower = sums_[row + 1] + column;
      upper[0] = upper[0] + s00, upper[1] = upper[1] + s01;
      lower[0] = lower[0] + s10, lower[1] = lower[1] + s11;
    }
  }

  int channels_;
  const std::vector<int>& kinds_;  // Of each frame, numbered from 0, or kTooRare.
  int frames_;
  int taps_;
  int history_;
  int size_;
  ComplexMatrix whitened_;
  ComplexMatrix sums_;
  ComplexMatrix weighted_;
  Vectors powers_;
  Vectors floors_;
  Vectors weights_;
};

}  // namespace frontend::FRONTEND_ISA
