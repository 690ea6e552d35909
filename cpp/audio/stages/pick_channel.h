// Keeps one channel, once the stages before it have had the use of them all.
#pragma once

#include "audio/channel_checks.h"

namespace frontend::FRONTEND_ISA {

class PickChannel final : public Stage {
 public:
  explicit PickChannel(const Parameters& own) : channel_(own.whole("channel", 0)) {}

  int start(int channels, const std::string&) override {
    check_channel(channel_, channels);
    channels_ = channels;
    return 1;
  }

  int64_t delay() const override { return 0; }

  int64_t push(Rows in, bool, float* out) override {
    for (int64_t i = 0; i < in.count; ++i) out[i] = in.values[i * channels_ + channel_];
    return in.count;
  }

 private:
  int channel_;
  int channels_ = 0;
};

}  // namespace frontend::FRONTEND_ISA
