#pragma once

#include <cstdint>

namespace frontend {

int64_t resampled_length(int64_t count, int from_rate, int to_rate);

// Kaldi's resampler: a sinc under a Hann window, with `cutoff` in hertz and so many zero crossings
// a side. The signal is zero beyond its ends.
void resample(const float* in, int64_t count, int from_rate, int to_rate, double cutoff,
              int zero_crossings, float* out);

}  // namespace frontend
