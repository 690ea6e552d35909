#include "analysis/resample.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "interrupt.h"

namespace frontend {
namespace {

constexpr double kPi = 3.14159265358979323846;

// Eight partial sums in a fixed order, which the compiler may vectorise without changing a bit.
float dot(const float* a, const float* b, int64_t count) {
  float part[8] = {};
  int64_t i = 0;
  for (; i + 8 <= count; i += 8) {
    for (int j = 0; j < 8; ++j) part[j] += a[i + j] * b[i + j];
  }
  for (; i < count; ++i) part[0] += a[i] * b[i];
  return std::accumulate(part, part + 8, 0.0f);
}

}  // namespace

int64_t resampled_length(int64_t count, int from_rate, int to_rate) {
  return (count * to_rate + from_rate - 1) / from_rate;
}

void resample(const float* in, int64_t count, int from_rate, int to_rate, double cutoff,
              int zero_crossings, float* out) {
  const int64_t outputs = resampled_length(count, from_rate, to_rate);
  const double half_width = zero_crossings / (2 * cutoff);
  // The weights repeat after `phases` outputs, which span `stride` inputs.
  const int common = std::gcd(from_rate, to_rate);
  const int phases = to_rate / common, stride = from_rate / common;
  const int taps = (static_cast<int>(2 * half_width * from_rate) / 8 + 1) * 8;

  std::vector<int64_t> firsts;
  std::vector<float> weights;
  for (int phase = 0; phase < phases && phase < outputs; ++phase) {
    const double centre = static_cast<double>(phase) / to_rate;
    firsts.push_back(static_cast<int64_t>(std::ceil((centre - half_width) * from_rate)));
    for (int tap = 0; tap < taps; ++tap) {
      const double t = static_cast<double>(firsts.back() + tap) / from_rate - centre;
      const double window =
          std::fabs(t) < half_width ? (1 + std::cos(kPi * t / half_width)) / 2 : 0;
      const double sinc = t == 0 ? 2 * cutoff : std::sin(2 * kPi * cutoff * t) / (kPi * t);
      weights.push_back(static_cast<float>(window * sinc / from_rate));
    }
  }

  for (int64_t j = 0, origin = 0; j < outputs; origin += stride) {
    for (int64_t phase = 0; phase < phases && j < outputs; ++phase, ++j) {
      if (j % 4096 == 0) check_for_interrupt();
      const int64_t first = origin + firsts[phase];
      const int64_t begin = std::max<int64_t>(first, 0), end = std::min(first + taps, count);
      out[j] = dot(in + begin, &weights[phase * taps + (begin - first)], end - begin);
    }
  }
}

}  // namespace frontend
