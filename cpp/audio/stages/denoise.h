// Suppresses noise by any method: a frame stream of its own, whose output is audio. For a speech
// detector it only listens, and the audio passes as it came.
#pragma once

#include "frame_stream.h"

namespace frontend::FRONTEND_ISA {

// Those of its channels that hear the same sound get the same gains.
class LinkedDenoise final : public Stage {
 public:
  explicit LinkedDenoise(const Parameters& own)
      : plan_(std::make_shared<const FramePlan>(own)),
        frames_(*plan_),
        synthesises_(plan_->outputs[0].text("name") == "audio"),
        listens_(plan_->has_output("voice")) {
    if (static_cast<int>(plan_->outputs.size()) != outputs()) {
      refuse_plan("outputs", "of a denoiser must be the audio, the voice, or both in that order");
    }
    const Analysis& analysis = plan_->analysis;
    delay_ = analysis.frame_length - 1 + frames_.lookahead() * analysis.frame_shift;
  }

  int start(int channels, const std::string& key) override {
    frames_.start(channels, key, std::nullopt);
    cursors_.resize(channels * plan_->outputs.size());
    return channels;
  }

  int64_t delay() const override { return std::min(delay_, kWholeUtterance); }

  int64_t push(Rows in, bool last, float* out) override {
    const int channels = static_cast<int>(cursors_.size()) / outputs();
    const int voice = outputs() - 1;
    float* const heard =
        listens_ ? heard_.reserve(frames_.most_rows(voice, in.count, last) * kVoiceColumns)
                 : nullptr;
    for (int c = 0; c < channels; ++c) {
      if (synthesises_) cursors_[c * outputs()] = out + c;
      // The last channel's rows stand for them all, and are written over the others'.
      if (listens_) cursors_[c * outputs() + voice] = heard;
    }
    frames_.push({nullptr, in.values, in.count, channels}, last, cursors_.data());
    if (listens_) voice_ = {heard, (cursors_.back() - heard) / kVoiceColumns};
    if (synthesises_) return (cursors_[0] - out) / channels;
    std::copy_n(in.values, in.count * channels, out);
    return in.count;
  }

  int voices() const override { return listens_; }
  Rows voice() const override { return voice_; }
  void report(std::vector<Finding>& all) const override { frames_.report(all); }

 private:
  int outputs() const { return synthesises_ + listens_; }

  std::shared_ptr<const FramePlan> plan_;
  VectorFrameStream frames_;
  bool synthesises_;
  bool listens_;
  int64_t delay_;
  std::vector<float*> cursors_;
  Scratch heard_;
  Rows voice_ = {nullptr, 0};
};

class Denoise final : public SideBySide {
 public:
  explicit Denoise(const Parameters& own)
      : SideBySide(Chain(Cloned<Stage>::make<LinkedDenoise>(own)),
                   own.flag("link_channels") ? 1 : kEachColumn) {}
};

}  // namespace frontend::FRONTEND_ISA
