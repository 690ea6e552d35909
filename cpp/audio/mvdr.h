// The minimum-variance distortionless response to the strongest voice, with a frequency in each
// lane.
//
// With S the covariance of the speech between the channels and N that of the noise, a column of
// N^-1 S is the filter of Souden et al., "On optimal frequency-domain multichannel linear filtering
// for noise reduction". Each further product with N^-1 S leaves less of the noise and reverberation
// that S also holds. The phase stays that of the reference channel. The size is set to the voice's
// mean over the channels, which has none of the notches that a room puts in any one of them.
#pragma once

#include "audio/complex_matrix.h"

namespace frontend::FRONTEND_ISA {

// The lower triangles of the two matrices.
struct Covariances {
  explicit Covariances(int channels) : speech(channels, channels), noise(channels, channels) {}

  ComplexMatrix speech;
  ComplexMatrix noise;
};

class Mvdr {
 public:
  explicit Mvdr(int channels) : vectors_(2, channels) {}

  // For the first `size` channels. It overwrites the covariances. The output is the dot() of a
  // frame and the filter.
  void find_filter(Covariances& both, int size, int reference, Complex* filter) {
    auto& [speech, noise] = both;
    normalise(both, size);
    cholesky(noise, size, kLoading);
    Complex *const direction = vectors_[0], *const response = vectors_[1];
    std::fill_n(direction, size, Complex{});
    direction[reference].re = splat(1);
    multiply(speech, direction, size, response);
    for (int product = 0; product < kProducts; ++product) {
      solve(noise, size, response);
      const Vec to_unit = 1.0f / sqrt(dot(response, response, size).re + kTiny);
      for (int c = 0; c < size; ++c) direction[c] = response[c] * to_unit;
      multiply(speech, direction, size, response);
    }
    const Vec passed = dot(direction, response, size).re;
    const Vec gain = sqrt(dot(response, response, size).re / static_cast<float>(size)) / passed;
    // Where no speech was heard at all, the reference channel passes.
    for (int c = 0; c < size; ++c) {
      const Complex weight = direction[c] * gain;
      filter[c] = {passed > kLeastPassed ? weight.re : splat(c == reference),
                   passed > kLeastPassed ? weight.im : Vec{}};
    }
  }

 private:
  static constexpr int kProducts = 3;
  // Of both diagonals, on the noise's. In clean speech N holds little but the speech that the mask
  // missed, and the filter would cancel that.
  static constexpr float kLoading = 3e-5f;
  static constexpr float kLeastPassed = 1e-12f;
  static constexpr float kTiny = 1e-30f;

  // The filter depends on neither's scale, so both are brought well within a float's range.
  static void normalise(Covariances& both, int size) {
    auto& [speech, noise] = both;
    for (int c = 0; c < size; ++c) noise[c][c].re += kLoading * speech[c][c].re;
    for (ComplexMatrix* const matrix : {&speech, &noise}) {
      Vec trace = splat(kTiny);
      for (int c = 0; c < size; ++c) trace += (*matrix)[c][c].re;
      const Vec scale = 1.0f / trace;
      for (int i = 0; i < size; ++i) {
        for (int j = 0; j <= i; ++j) (*matrix)[i][j] = (*matrix)[i][j] * scale;
      }
    }
  }

  static void multiply(const ComplexMatrix& hermitian, const Complex* x, int size, Complex* to) {
    for (int i = 0; i < size; ++i) {
      Complex sum = {};
      for (int j = 0; j <= i; ++j) sum = sum + hermitian[i][j] * x[j];
      for (int j = i + 1; j < size; ++j) sum = sum + times_conjugate(x[j], hermitian[j][i]);
      to[i] = sum;
    }
  }

  ComplexMatrix vectors_;
};

}  // namespace frontend::FRONTEND_ISA
