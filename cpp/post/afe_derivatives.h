// The server's side of ETSI's advanced front end. It merges C0 with the log energy, and appends
// velocities and accelerations. The first and last four frames, which lack neighbours, are left
// out. If the rows end in a speech flag, so are the frames that are not speech.
#pragma once

#include <algorithm>
#include <array>

#include "parameters.h"
#include "stage.h"

namespace frontend {

class AfeDerivatives final : public Stage {
 public:
  explicit AfeDerivatives(const Parameters& own) : drops_frames_(own.flag("drop_frames")) {}

  int start(int columns, const std::string&) override {
    if (columns != columns_in()) refuse_plan("steps", "need the advanced front end's features");
    return 3 * kWidth;
  }

  int64_t delay() const override { return kReach; }

  // A bound, which counts the frames left out so far. Else the room for a push would grow with
  // them.
  int64_t length(int64_t rows) const override { return rows - dropped_; }

  int64_t push(Rows in, bool, float* out) override {
    int64_t written = 0;
    for (int64_t t = 0; t < in.count; ++t) {
      take(in.values + t * columns_in());
      if (received_ < kTaps) continue;
      if (tap(kReach).is_kept) {
        write(out + written++ * 3 * kWidth);
      } else {
        ++dropped_;
      }
    }
    return written;
  }

 private:
  static constexpr int kCepstra = 12, kWidth = kCepstra + 1;
  static constexpr int kReach = 4, kTaps = 2 * kReach + 1;
  static constexpr double kVelocity[kTaps] = {-1, -0.75, -0.5, -0.25, 0, 0.25, 0.5, 0.75, 1};
  static constexpr double kAcceleration[kTaps] = {
      1, 0.25, -0.285714, -0.607143, -0.714286, -0.607143, -0.285714, 0.25, 1};

  struct Frame {
    std::array<float, kWidth> values;
    bool is_kept;
  };

  int columns_in() const { return kCepstra + 2 + drops_frames_; }

  // Of the latest kTaps frames, from the oldest.
  const Frame& tap(int index) const { return frames_[(received_ + index) % kTaps]; }

  void take(const float* row) {
    Frame& frame = frames_[received_++ % kTaps];
    std::copy_n(row, kCepstra, frame.values.begin());
    frame.values[kCepstra] = static_cast<float>(0.6 * row[kCepstra] / 23 + 0.4 * row[kCepstra + 1]);
    frame.is_kept = !drops_frames_ || row[kCepstra + 2] != 0;
  }

  void write(float* out) const {
    std::array<double, kWidth> velocities = {}, accelerations = {};
    for (int j = 0; j < kTaps; ++j) {
      const Frame& frame = tap(j);
      for (int c = 0; c < kWidth; ++c) {
        velocities[c] += kVelocity[j] * frame.values[c];
        accelerations[c] += kAcceleration[j] * frame.values[c];
      }
    }
    out = std::copy_n(tap(kReach).values.begin(), kWidth, out);
    out = std::copy_n(velocities.begin(), kWidth, out);
    std::copy_n(accelerations.begin(), kWidth, out);
  }

  bool drops_frames_;
  std::array<Frame, kTaps> frames_ = {};
  int64_t received_ = 0;
  int64_t dropped_ = 0;
};

}  // namespace frontend
