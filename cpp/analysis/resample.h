#pragma once

#include <cstdint>

namespace frontend {

int64_t resampled_length(int64_t count, int from_rate, int to_rate);

// Kaldi's resampler: a sinc with six zero crossings a side under a Hann window, cut off at 99% of
// the lower Nyquist frequency. The signal is zero beyond its ends.
void resample(const float* in, int64_t count, int from_rate, int to_rate, float* out);

}  // namespace frontend
