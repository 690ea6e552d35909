// What the network is shown of a frame: its log band powers, less each of three levels taken from
// the frames around it. These are each band's floor, each band's mean, and the peak of all bands.
// So the recording level cancels, and nothing older than the window is remembered.
#pragma once

#include "simd/math.h"
#include "suppress/layers/history.h"

namespace frontend::FRONTEND_ISA::mel_cnn {

// frontend/_models/mel_cnn/design.py has the same constants.
constexpr int kOwnBands = 64;
constexpr int kViews = 3;

class Views {
 public:
  static constexpr int kSmoothing = 2;  // Frames on either side.
  static constexpr int kBehind = 160;
  static constexpr int kAhead = 31;
  static constexpr int kLookahead = kSmoothing + kAhead;

  // Bands from `present` on lie above the Nyquist frequency, and are shown as zeros.
  explicit Views(int present) : present_(present), scale_(kOwnBands) {
    std::fill_n(scale_.floats(), present, kScale);
  }

  // Call it for each frame in turn, once the powers of the kSmoothing after it are known.
  void smooth(int64_t frame, History& power, const Sounding& sounding) {
    if (!sounding[frame]) return;
    Vec sum[kVectors] = {};
    float count = 0;
    for (int64_t t = frame - kSmoothing; t <= frame + kSmoothing; ++t) {
      if (!sounding[t]) continue;
      for (int i = 0; i < kVectors; ++i) sum[i] += power[t][i];
      ++count;
    }
    for (int i = 0; i < kVectors; ++i) smooth_[frame][i] = log(sum[i] / count);
    const float* const bands = smooth_.floats(frame);
    loudest_[frame & (kKept - 1)] = *std::max_element(bands, bands + present_);
  }

  // Writes kViews rows of kOwnBands, for a frame that is sound.
  void write(int64_t frame, History& power, const Sounding& sounding, Vec* views) {
    float peak = loudest_[frame & (kKept - 1)];
    std::array<const Vec*, kBehind + 1 + kAhead> window;
    int count = 0;
    for (int64_t t = frame - kBehind; t <= frame + kAhead; ++t) {
      if (!sounding[t]) continue;
      peak = std::max(peak, loudest_[t & (kKept - 1)]);
      window[count++] = smooth_[t];
    }
    for (int first = 0; first < kVectors; first += kTogether) {
      Vec floor[kTogether], sum[kTogether] = {};
      for (int j = 0; j < kTogether; ++j) floor[j] = window[0][first + j];
      for (int n = 0; n < count; ++n) {
        for (int j = 0; j < kTogether; ++j) {
          floor[j] = min(floor[j], window[n][first + j]);
          sum[j] += window[n][first + j];
        }
      }
      for (int j = 0, i = first; j < kTogether; ++j, ++i) {
        const Vec level = log(power[frame][i]);
        const Vec references[kViews] = {floor[j], sum[j] / static_cast<float>(count), splat(peak)};
        for (int view = 0; view < kViews; ++view) {
          views[view * kVectors + i] = clamp(level - references[view], -kRange, kRange) * scale_[i];
        }
      }
    }
  }

 private:
  static constexpr int kTogether = 4;  // Vectors whose floors and sums stay in registers.
  static constexpr float kRange = 20;
  static constexpr float kScale = 0.25f;
  static constexpr int kVectors = kOwnBands / kLanes;
  static constexpr int kKept = 256;
  static_assert(kBehind + kAhead + kWidestLanes <= kKept);

  int present_;
  Row scale_;
  History smooth_{kKept, kOwnBands};
  std::array<float, kKept> loudest_ = {};
};

}  // namespace frontend::FRONTEND_ISA::mel_cnn
