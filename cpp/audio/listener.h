// Whether one channel has a voice. It runs a denoiser, and only on the stretches that it is asked
// about.
#pragma once

#include "audio/tape.h"

namespace frontend::FRONTEND_ISA {

class Listener {
 public:
  Listener(const Chain& denoiser, int channel) : denoiser_(denoiser), channel_(channel) {
    denoiser_.start(1, "");
    if (denoiser_.voices() != 1) refuse_plan("detector", "must hear a voice");
  }

  // From sample `first` up to `end`, which never falls. `is_last` says that no more will come.
  bool hears_voice(const Tape& tape, int64_t first, int64_t end, bool is_last) {
    for (heard_ = std::max(heard_, first); heard_ < end;) {
      const int64_t count = std::min(kPiece, end - heard_);
      const Rows piece = {tape.at(channel_, heard_), count};
      heard_ += count;
      const bool ends = is_last && heard_ == end;
      denoiser_.push(piece, ends, unused_.reserve(denoiser_.most_rows(count, ends)));
      const Rows frames = denoiser_.voice();
      for (int64_t t = 0; t < frames.count; ++t) {
        run_ = frames.values[t * kVoiceColumns] > kLikely ? run_ + 1 : 0;
        if (run_ >= kSyllable) voice_until_ = heard_;
      }
    }
    return voice_until_ > first;
  }

 private:
  static constexpr int64_t kPiece = 4096;
  static constexpr float kLikely = 0.6f;
  static constexpr int kSyllable = 8;  // Frames of 16 ms.

  Chain denoiser_;
  int channel_;
  int64_t heard_ = 0;
  int64_t run_ = 0;
  int64_t voice_until_ = 0;
  Scratch unused_;
};

}  // namespace frontend::FRONTEND_ISA
