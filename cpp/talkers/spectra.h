// The short-time spectra of an excerpt, and how much of each value a denoiser takes for speech.
#pragma once

#include "audio/channel_checks.h"
#include "audio/stft.h"
#include "talkers/kernels.h"

namespace frontend::FRONTEND_ISA {

// The bins that tell places apart. Its ends are whole groups for any instruction set.
struct Band {
  Band(const Parameters& plan, const StftShape& shape)
      : first(rounded(plan.whole("lowest_bin", 0, shape.bins())) / kLanes),
        end(rounded(plan.whole("highest_bin", 0, shape.bins())) / kLanes) {
    if (end <= first) refuse_plan("highest_bin", "leaves no band");
  }

  static int rounded(int bin) { return bin / kWidestLanes * kWidestLanes; }
  int bins() const { return (end - first) * kLanes; }
  bool has(int group) const { return first <= group && group < end; }

  int first, end;  // Groups.
};

class Spectra {
 public:
  static constexpr float kLeastPower = 1e-12f;

  // Of these microphones only.
  Spectra(const StftShape& shape, const Excerpt& excerpt, const std::vector<int>& used)
      : channels_(static_cast<int>(used.size())),
        frames_(static_cast<int>(shape.total_frames(excerpt.count))),
        microphones_(excerpt.microphones),
        values_(shape.groups(), frames_, channels_ + 1) {
    check_microphones(excerpt.microphones);
    const int columns = channels_ + 1;
    Tape tape(columns);
    std::vector<float> rows(excerpt.count * columns);
    for (int64_t n = 0; n < excerpt.count; ++n) {
      const float* const row = excerpt.values + n * (microphones_ + 1);
      for (int c = 0; c < channels_; ++c) rows[n * columns + c] = row[used[c]];
      rows[n * columns + channels_] = row[microphones_];
    }
    tape.append({rows.data(), excerpt.count});
    rows = std::vector<float>();
    Stft stft(shape);
    for (int c = 0; c < columns; ++c) stft.analyse(tape, c, 0, frames_, values_, c);
  }

  int channels() const { return channels_; }
  int frames() const { return frames_; }
  FRONTEND_INLINE const Complex* at(int group, int frame) const { return values_[group][frame]; }

  // From 0 to 1, as a share of the power.
  FRONTEND_INLINE Vec speech(int group, int frame) const {
    const Complex* const x = at(group, frame);
    Complex sum = {};
    for (int c = 0; c < channels_; ++c) sum = sum + x[c];
    const Vec kept = squared_size(x[channels_]) * static_cast<float>(microphones_ * microphones_);
    return min(kept / (squared_size(sum) + kLeastPower), 1);
  }

  // What scales a vector's outer product to a trace of 1. Digital silence has no direction.
  FRONTEND_INLINE Vec to_unit(const Complex* x) const {
    Vec power = {};
    for (int c = 0; c < channels_; ++c) power += squared_size(x[c]);
    return power > kLeastPower ? 1.0f / power : Vec{};
  }

 private:
  int channels_;
  int frames_;
  int microphones_;
  Spectrogram values_;
};

// The microphones that are not digital silence in more than this share of an excerpt's samples,
// beside the one that is silent least. There is always one.
inline std::vector<int> sounding(const Excerpt& excerpt, double most_silence) {
  std::vector<int64_t> counts(excerpt.microphones);
  for (int64_t n = 1; n < excerpt.count; ++n) {
    const float* const row = excerpt.values + n * (excerpt.microphones + 1);
    const float* const before = row - (excerpt.microphones + 1);
    for (int c = 0; c < excerpt.microphones; ++c) counts[c] += row[c] != 0 || before[c] != 0;
  }
  const double least = (1 - most_silence) * *std::max_element(counts.begin(), counts.end());
  std::vector<int> used;
  for (int c = 0; c < excerpt.microphones; ++c) {
    if (counts[c] >= least) used.push_back(c);
  }
  return used;
}

}  // namespace frontend::FRONTEND_ISA
