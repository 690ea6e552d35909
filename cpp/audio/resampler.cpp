#include "audio/resampler.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "interrupt.h"

namespace frontend {
namespace {

// As frontend/_limits.py has them.
constexpr int kHighestRate = 1000000;
constexpr int kLargestRatio = 1000;
constexpr int kMostWeights = 1 << 27;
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

Resampler::Resampler(const Parameters& own)
    : from_rate_(own.whole("from_rate", 1, kHighestRate)),
      to_rate_(own.whole("to_rate", 1, std::min(kHighestRate, kLargestRatio * from_rate_))),
      cutoff_(own.exact("cutoff", std::numeric_limits<float>::min())),
      half_width_(own.count("zero_crossings") / (2 * cutoff_)),
      phases_(to_rate_ / std::gcd(from_rate_, to_rate_)),
      stride_(from_rate_ / std::gcd(from_rate_, to_rate_)) {
  const double width = 2 * half_width_ * from_rate_;
  if ((width + 8) * phases_ > kMostWeights) refuse_plan("cutoff", "needs too long a filter");
  taps_ = (static_cast<int>(width) / 8 + 1) * 8;
}

int64_t Resampler::ready(bool last) const {
  int64_t end = length(received_);
  // An output waits even for taps of weight zero, since their number decides the order of its sum.
  while (!last && end > written_ && first_input(end - 1) + taps_ > received_) --end;
  return end;
}

int64_t Resampler::push(Rows rows, bool last, float* out) {
  const int64_t offset = received_ - static_cast<int64_t>(held_.size());  // That of in[0].
  held_.insert(held_.end(), rows.values, rows.values + rows.count);
  const float* const in = held_.data();
  received_ += rows.count;
  const int64_t end = ready(last);
  tabulate_up_to(end);

  int64_t phase = written_ % phases_, origin = written_ / phases_ * stride_;
  for (int64_t j = written_; j < end; ++j) {
    if (j % 4096 == 0) check_for_interrupt();
    const int64_t first = origin + firsts_[phase];
    const int64_t from = std::max<int64_t>(first, 0), to = std::min(first + taps_, received_);
    *out++ = dot(in + (from - offset), &weights_[phase * taps_ + (from - first)], to - from);
    if (++phase == phases_) phase = 0, origin += stride_;
  }
  const int64_t keep_from = std::clamp(first_input(end), offset, received_);
  held_.erase(held_.begin(), held_.begin() + (keep_from - offset));
  return end - std::exchange(written_, end);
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
