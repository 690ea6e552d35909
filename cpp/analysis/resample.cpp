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

Resampler::Resampler(int from_rate, int to_rate, double cutoff, int zero_crossings)
    : from_rate_(from_rate),
      to_rate_(to_rate),
      cutoff_(cutoff),
      half_width_(zero_crossings / (2 * cutoff)),
      phases_(to_rate / std::gcd(from_rate, to_rate)),
      stride_(from_rate / std::gcd(from_rate, to_rate)),
      taps_((static_cast<int>(2 * half_width_ * from_rate) / 8 + 1) * 8) {}

int64_t Resampler::ready(int64_t count, bool last) const {
  const int64_t received = received_ + count;
  int64_t end = (received * to_rate_ + from_rate_ - 1) / from_rate_;
  // An output waits even for taps of weight zero, since their number decides the order of its sum.
  while (!last && end > written_ && first_input(end - 1) + taps_ > received) --end;
  return end - written_;
}

void Resampler::push(const float* in, int64_t count, bool last, float* out) {
  const int64_t end = written_ + ready(count, last);
  const int64_t offset = received_ - static_cast<int64_t>(held_.size());  // That of in[0].
  if (!held_.empty()) {
    held_.insert(held_.end(), in, in + count);
    in = held_.data();
  }
  received_ += count;
  tabulate_up_to(end);

  int64_t phase = written_ % phases_, origin = written_ / phases_ * stride_;
  for (int64_t j = written_; j < end; ++j) {
    if (j % 4096 == 0) check_for_interrupt();
    const int64_t first = origin + firsts_[phase];
    const int64_t from = std::max<int64_t>(first, 0), to = std::min(first + taps_, received_);
    *out++ = dot(in + (from - offset), &weights_[phase * taps_ + (from - first)], to - from);
    if (++phase == phases_) phase = 0, origin += stride_;
  }
  written_ = end;
  const int64_t keep_from = std::clamp(first_input(end), offset, received_);
  held_ = std::vector<float>(in + (keep_from - offset), in + (received_ - offset));
}

int64_t Resampler::first_input(int64_t output) const {
  const double centre = static_cast<double>(output % phases_) / to_rate_;
  return output / phases_ * stride_ +
         static_cast<int64_t>(std::ceil((centre - half_width_) * from_rate_));
}

// Awkward rates have more phases than a short signal has outputs.
void Resampler::tabulate_up_to(int64_t output) {
  for (int64_t phase = firsts_.size(); phase < phases_ && phase < output; ++phase) {
    const double centre = static_cast<double>(phase) / to_rate_;
    firsts_.push_back(first_input(phase));
    for (int tap = 0; tap < taps_; ++tap) {
      const double t = static_cast<double>(firsts_.back() + tap) / from_rate_ - centre;
      const double window =
          std::fabs(t) < half_width_ ? (1 + std::cos(kPi * t / half_width_)) / 2 : 0;
      const double sinc = t == 0 ? 2 * cutoff_ : std::sin(2 * kPi * cutoff_ * t) / (kPi * t);
      weights_.push_back(static_cast<float>(window * sinc / from_rate_));
    }
  }
}

}  // namespace frontend
