// Suppresses noise by any method: a frame stream of its own, whose output is audio.
#pragma once

#include "frame_stream.h"

namespace frontend::FRONTEND_ISA {

// All its channels get one set of gains.
class LinkedDenoise final : public Stage {
 public:
  explicit LinkedDenoise(const Parameters& own)
      : plan_(std::make_shared<const FramePlan>(own)), frames_(*plan_) {
    if (plan_->outputs.size() > 1 || !plan_->has_output("audio")) {
      refuse_plan("outputs", "of a denoiser must be the audio alone");
    }
    const Analysis& analysis = plan_->analysis;
    delay_ = analysis.frame_length - 1 + frames_.lookahead() * analysis.frame_shift;
  }

  int start(int channels, const std::string& key) override {
    frames_.start(channels, key, std::nullopt);
    cursors_.resize(channels);
    return channels;
  }

  int64_t delay() const override { return std::min(delay_, kWholeUtterance); }

  int64_t push(Rows in, bool last, float* out) override {
    const int channels = static_cast<int>(cursors_.size());
    std::iota(cursors_.begin(), cursors_.end(), out);
    frames_.push({nullptr, in.values, in.count, channels}, last, cursors_.data());
    return (cursors_[0] - out) / channels;
  }

 private:
  std::shared_ptr<const FramePlan> plan_;
  VectorFrameStream frames_;
  int64_t delay_;
  std::vector<float*> cursors_;
};

class Denoise final : public SideBySide {
 public:
  explicit Denoise(const Parameters& own)
      : SideBySide(Chain(Cloned<Stage>::make<LinkedDenoise>(own)),
                   own.flag("link_channels") ? 1 : kEachColumn) {}
};

}  // namespace frontend::FRONTEND_ISA
