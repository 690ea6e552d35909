// The latest samples of each channel, by their position in the recording.
#pragma once

namespace frontend::FRONTEND_ISA {

class Tape {
 public:
  explicit Tape(int channels = 0) : channels_(channels) {}

  int64_t end() const { return end_; }

  void append(Rows in) {
    const int64_t stride = channels_.size();
    for (int64_t c = 0; c < stride; ++c) {
      std::vector<float>& samples = channels_[c];
      samples.resize(end_ - begin_ + in.count);
      float* const to = samples.data() + (end_ - begin_);
      for (int64_t i = 0; i < in.count; ++i) to[i] = in.values[i * stride + c];
    }
    end_ += in.count;
  }

  const float* at(int channel, int64_t position) const {
    return channels_[channel].data() + (position - begin_);
  }

  // With zeros before the recording, and after what has arrived.
  void read(int channel, int64_t position, int count, float* to) const {
    const int64_t first = std::max<int64_t>(position, 0), end = std::min(position + count, end_);
    std::fill_n(to, count, 0.0f);
    if (first < end) std::copy(at(channel, first), at(channel, end), to + (first - position));
  }

  // Whether those of these samples that exist are all equal, as in digital silence.
  bool is_constant(int channel, int64_t position, int64_t count) const {
    const int64_t first = std::max<int64_t>(position, 0), end = std::min(position + count, end_);
    return first >= end || std::equal(at(channel, first + 1), at(channel, end), at(channel, first));
  }

  void forget_before(int64_t position) {
    const int64_t count = std::clamp(position, begin_, end_) - begin_;
    for (auto& samples : channels_) samples.erase(samples.begin(), samples.begin() + count);
    begin_ += count;
  }

 private:
  std::vector<std::vector<float>> channels_;
  int64_t begin_ = 0;
  int64_t end_ = 0;
};

}  // namespace frontend::FRONTEND_ISA
