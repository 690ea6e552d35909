// Subtracts each channel's running mean. That starts from the first sample, so adding a constant to
// a recording changes nothing that comes after this stage.
#pragma once

namespace frontend::FRONTEND_ISA {

class RemoveOffset final : public Stage {
 public:
  explicit RemoveOffset(const Parameters& own)
      : memory_(own.count("memory")), silence_(own.count("silence")) {}

  int start(int channels, const std::string&) override {
    channels_.resize(channels);
    return channels;
  }

  int64_t delay() const override { return 0; }

  int64_t push(Rows in, bool, float* out) override {
    size_t c = 0;
    for (; c + 2 <= channels_.size(); c += 2) remove<2>(in, c, out);
    if (c < channels_.size()) remove<1>(in, c, out);
    return in.count;
  }

 private:
  struct Channel {
    double mean = 0;
    float previous = 0;
    int64_t repeats = 0;
    int64_t averaged = 0;
  };

  // Each mean waits for the one before, so two channels take little longer than one.
  template <int kCount>
  void remove(Rows in, size_t first, float* out) {
    const int64_t stride = channels_.size();
    const double least_share = 1.0 / memory_;
    std::array<Channel, kCount> states;
    std::copy_n(&channels_[first], kCount, states.begin());
    for (int64_t i = first; i < in.count * stride; i += stride) {
      for (int c = 0; c < kCount; ++c) {
        Channel& now = states[c];
        const float x = in.values[i + c];
        now.repeats = x == now.previous ? now.repeats + 1 : 0;
        now.previous = x;
        // Digital silence must come out as zeros, so the mean starts again in it.
        now.averaged = now.repeats < silence_ ? now.averaged + 1 : 1;
        const double share = now.averaged < memory_ ? 1.0 / now.averaged : least_share;
        now.mean = now.averaged == 1 ? x : now.mean + share * (x - now.mean);
        out[i + c] = static_cast<float>(x - now.mean);
      }
    }
    std::copy(states.begin(), states.end(), &channels_[first]);
  }

  int memory_;   // In samples: the time constant of the mean.
  int silence_;  // So many repeats of one value are digital silence.
  std::vector<Channel> channels_;
};

}  // namespace frontend::FRONTEND_ISA
