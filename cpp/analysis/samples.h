// The way of all audio into the core.
#pragma once

namespace frontend::FRONTEND_ISA {

// Writes so many values as floats on the 16-bit scale, taking every `stride`th from `first` on.
inline void read_samples(const Samples& samples, int64_t first, int count, int stride, float* to) {
  // Beyond this the power spectrum could overflow a float.
  constexpr float kLargestSample = 1e12f;
  if (samples.integers) {
    const int16_t* const from = samples.integers + first;
    if (stride == 1) {  // Stated apart, so that the usual case uses vectors.
      std::copy_n(from, count, to);
    } else {
      for (int i = 0; i < count; ++i) to[i] = from[i * stride];
    }
    return;
  }
  const float* const from = samples.floats + first;
  const float scale = samples.scale;
  int usable = 0;
  for (int i = 0; i < count; ++i) {
    to[i] = from[i * stride] * scale;
    usable += std::fabs(to[i]) <= kLargestSample;
  }
  if (usable < count) {
    throw std::invalid_argument("the audio holds NaN, infinity or a sample far too large");
  }
}

}  // namespace frontend::FRONTEND_ISA
