// Makes one channel with every voice in it.
//
// Channels that hear different sounds are added. Those that hear the same one are first turned the
// same way up, and their sum is brought to the level of the loudest. A mean would instead cancel a
// voice in opposite phase, and take 12 dB from each of four tracks.
#pragma once

#include "audio/live_groups.h"
#include "simd/denormals.h"

namespace frontend::FRONTEND_ISA {

class MixDown final : public Stage {
 public:
  explicit MixDown(const Parameters& own)
      : rate_(own.exact("rate", 1, ChannelMatch::kHighestRate)),
        step_(LiveGroups::step_at(rate_)) {}

  int start(int channels, const std::string&) override {
    channels_.resize(channels);
    waiting_ = RowQueue(channels);
    if (channels > 1) live_.emplace(channels, rate_);
    return 1;
  }

  int64_t delay() const override { return step_ - 1; }

  int64_t push(Rows in, bool last, float* out) override {
    if (!live_) return std::copy_n(in.values, in.count, out) - out;
    const FlushDenormals guard;
    float* const begin = out;
    waiting_.filled_to(
        std::copy_n(in.values, in.count * channels_.size(), waiting_.room(in.count)));
    live_->push(in, [&] { out = mix(waiting_.take(step_), out); });
    if (last) out = mix(waiting_.take(step_), out);
    return out - begin;
  }

  void report(std::vector<Finding>& all) const override {
    if (live_) live_->report(all);
  }

 private:
  static constexpr float kFullScale = 32767;
  static constexpr int kGlides = 4;  // In a step. The weights change during the first.

  struct Channel {
    double power = 0;
    // These three are of the group that it names.
    double loudest = 0, sum_power = 0, sum = 0;
    float weight = 0, next_weight = 0;
  };

  float* mix(Rows in, float* out) {
    find_weights(in);
    for (int64_t n = 0; n < in.count; ++n) {
      const float share = has_begun_ ? std::min(1.0f, (n + 1.0f) * kGlides / step_) : 1;
      float sum = 0, limit = kFullScale;
      for (size_t c = 0; c < channels_.size(); ++c) limit = std::max(limit, std::abs(in.values[c]));
      for (const Channel& c : channels_)
        sum += *in.values++ * (c.weight + share * (c.next_weight - c.weight));
      // Two loud voices at once must not clip.
      limiter_ = std::min({limiter_ + 1.0f / step_, 1.0f, limit / std::max(std::abs(sum), 1.0f)});
      *out++ = std::clamp(limiter_ * sum, -limit, limit);
    }
    for (Channel& c : channels_) c.weight = c.next_weight;
    has_begun_ = true;
    return out;
  }

  void find_weights(Rows in) {
    const std::vector<int>& groups = live_->groups();
    const std::vector<float>& signs = live_->signs();
    for (Channel& c : channels_) c.power = c.sum_power = c.loudest = 0;
    for (int64_t n = 0; n < in.count; ++n) {
      for (size_t c = 0; c < channels_.size(); ++c) {
        const double x = *in.values++;
        channels_[c].power += x * x;
        channels_[groups[c]].sum += signs[c] * x;
      }
      for (Channel& c : channels_) c.sum_power += c.sum * c.sum, c.sum = 0;
    }
    for (size_t c = 0; c < channels_.size(); ++c) {
      Channel& group = channels_[groups[c]];
      group.loudest = std::max(group.loudest, channels_[c].power);
    }
    for (size_t c = 0; c < channels_.size(); ++c) {
      const Channel& group = channels_[groups[c]];
      const double gain =
          group.sum_power > group.loudest ? std::sqrt(group.loudest / group.sum_power) : 1;
      channels_[c].next_weight = static_cast<float>(signs[c] * gain);
    }
  }

  double rate_;
  int step_;
  std::optional<LiveGroups> live_;
  RowQueue waiting_;
  std::vector<Channel> channels_;
  float limiter_ = 1;  // A gain, which recovers within a step.
  bool has_begun_ = false;
};

}  // namespace frontend::FRONTEND_ISA
