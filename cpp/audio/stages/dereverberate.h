// Removes late reverberation from all channels together, a block of frames at a time.
//
// Only the reverberation is synthesised, and subtracted from the input. The frames overlap, so one
// block's filters fade into the next's.
#pragma once

#include "audio/late_reverberation.h"
#include "audio/stft.h"
#include "simd/denormals.h"

namespace frontend::FRONTEND_ISA {

class Dereverberate final : public Stage {
 public:
  explicit Dereverberate(const Parameters& own)
      : shape_(own),
        stft_(shape_),
        block_(own.whole("block", 1, kLongestBlock)),
        taps_by_channels_(own.row("taps", kMostMicrophones)),
        delay_(own.whole("delay", 1, kMostTaps)),
        iterations_(own.whole("iterations", 1, kMostTaps)),
        frames_per_weight_(own.count("frames_per_weight")) {}

  int start(int channels, const std::string&) override {
    check_microphones(channels);
    taps_ = static_cast<int>(std::clamp<float>(taps_by_channels_[channels - 1], 1, kMostTaps));
    tape_ = Tape(channels);
    late_.resize(channels);
    return channels;
  }

  int64_t delay() const override { return int64_t{block_ - 1} * shape_.shift + shape_.length - 1; }

  int64_t push(Rows in, bool last, float* out) override {
    const FlushDenormals guard;
    tape_.append(in);
    const int64_t before = written_;
    const auto next_out = [&] { return out + (written_ - before) * channels(); };
    while (tape_.end() / shape_.shift >= next_ + block_) run(next_ + block_, next_out());
    if (last && next_ < shape_.total_frames(tape_.end())) {
      run(shape_.total_frames(tape_.end()), next_out());
    }
    return written_ - before;
  }

 private:
  static constexpr int kLongestBlock = 1 << 16;
  static constexpr int kMostTaps = 100;

  int channels() const { return static_cast<int>(late_.size()); }

  // Up to frame `end`. A short last block learns from the frames before it too.
  void run(int64_t end, float* out) {
    const int64_t first = std::clamp<int64_t>(end - block_, 0, next_);
    const int frames = static_cast<int>(end - first), count = static_cast<int>(end - next_);
    // A filter with nearly as many weights as frames could predict the speech itself.
    const int taps =
        std::min<int64_t>(taps_, sounding(first, end) / frames_per_weight_ / channels());
    LateReverberation reverberation(channels(), frames, std::max(taps, 1), delay_);
    const int rows = reverberation.history() + frames;
    Spectrogram spectra(shape_.groups(), rows + 1, channels());
    if (taps > 0) {
      for (int c = 0; c < channels(); ++c) stft_.analyse(tape_, c, end - rows, rows, spectra);
      for (int i = 0; i < shape_.groups(); ++i) reverberation.estimate(spectra[i], iterations_);
    }
    for (int c = 0; c < channels(); ++c) {
      stft_.synthesise(spectra, rows - count, count, c, late_[c]);
      subtract(c, count, out + c);
    }
    next_ = end;
    written_ = std::clamp<int64_t>(shape_.start(end), 0, tape_.end());
    tape_.forget_before(shape_.start(end - block_ - delay_ - taps_));
  }

  // How many of these frames start with a hop that is not digital silence in every channel.
  int64_t sounding(int64_t first, int64_t end) const {
    int64_t count = 0;
    for (int64_t t = first; t < end; ++t) {
      bool sounds = false;
      for (int c = 0; c < channels(); ++c) sounds = sounds || !is_silent(c, t);
      count += sounds;
    }
    return count;
  }

  bool is_silent(int channel, int64_t frame) const {
    return tape_.is_constant(channel, shape_.start(frame), shape_.shift);
  }

  // Digital silence stays, or the other channels would put an echo into one that is unplugged.
  void subtract(int channel, int frames, float* out) const {
    const int64_t origin = shape_.start(next_);
    for (int64_t t = next_; t < next_ + frames; ++t) {
      const float share = is_silent(channel, t) ? 0 : 1;
      const int64_t end = std::min(shape_.start(t + 1), tape_.end());
      for (int64_t n = std::max<int64_t>(shape_.start(t), 0); n < end; ++n, out += channels()) {
        *out = *tape_.at(channel, n) - share * late_[channel][n - origin];
      }
    }
  }

  StftShape shape_;
  Stft stft_;
  int block_;  // In frames.
  const std::vector<float>& taps_by_channels_;
  int delay_;
  int iterations_;
  int frames_per_weight_;

  int taps_ = 0;
  Tape tape_;
  std::vector<std::vector<float>> late_;  // Of each channel, from the start of frame next_ on.
  int64_t next_ = 0;
  int64_t written_ = 0;
};

}  // namespace frontend::FRONTEND_ISA
