// What the network is shown of a frame: its log band powers, less each of three running levels.
// These are each band's mean, each band's floor, and the peak of all bands. So the recording level
// cancels, and a change in it is soon forgotten.
#pragma once

#include "simd/math.h"

namespace frontend::FRONTEND_ISA::subband_rnn {

// frontend/_models/subband_rnn/design.py has the same constants.
constexpr int kBands = 128;
constexpr int kViews = 3;

class Views {
 public:
  // Bands from `present` on lie above the Nyquist frequency, and are shown as zeros.
  explicit Views(int present) : present_(present) { std::fill_n(shown_.floats(), present, 1.0f); }

  // Updates the levels with the next frame that is sound, and writes its log powers.
  void hear(const Row& band_power, Vec* log_power) {
    std::copy_n(band_power.floats(), present_, power_.floats());
    const float loudest = *std::max_element(power_.floats(), power_.floats() + present_);
    // The first frame may be mostly silence, or a fade, so the levels start again from the second.
    if (heard_ < 2) restart();
    mean_weight_ = kMeanMemory * mean_weight_ + 1;
    smooth_weight_ = kSmoothing * smooth_weight_ + 1;
    peak_ = std::max(peak_ - kDrift, log(splat(loudest))[0]);
    for (int i = 0; i < kVectors; ++i) {
      const Vec power = max(power_[i], kRange * loudest);
      log_power[i] = log(power);
      mean_[i] += (log_power[i] - mean_[i]) * (1 / mean_weight_);
      smooth_[i] += (power - smooth_[i]) * (1 / smooth_weight_);
      floor_[i] = min(floor_[i] + kDrift, log(smooth_[i]));
    }
  }

  // Writes kViews rows of kBands, against the levels as they are now.
  void write(const Vec* log_power, Vec* views) const {
    for (int i = 0; i < kVectors; ++i) {
      const Vec x = log_power[i];
      const Vec each[kViews] = {0.4f * (x - mean_[i]), 0.3f * (x - floor_[i] - 2.0f),
                                0.25f * (x - peak_ + 8.0f)};
      for (int view = 0; view < kViews; ++view) {
        views[view * kVectors + i] = clamp(each[view], -kLargestView, kLargestView) * shown_[i];
      }
    }
  }

 private:
  static constexpr int kVectors = kBands / kLanes;
  static constexpr float kMeanMemory = 0.98f;
  static constexpr float kSmoothing = 0.6f;
  static constexpr float kDrift = 0.05f;  // Of the floor and the peak, a frame: 14 dB a second.
  static constexpr float kRange = 1e-9f;  // Below a frame's loudest band, all is rounding error.
  static constexpr float kLargestView = 5;
  static constexpr float kBeyondAny = 1000;

  void restart() {
    ++heard_;
    mean_weight_ = smooth_weight_ = 0;
    mean_.clear();
    smooth_.clear();
    std::fill_n(floor_.floats(), kBands, kBeyondAny);
    peak_ = -kBeyondAny;
  }

  int present_;
  int heard_ = 0;
  float mean_weight_ = 0;
  float smooth_weight_ = 0;
  float peak_ = 0;
  Row shown_{kBands};
  Row power_{kBands};
  Row mean_{kBands};
  Row smooth_{kBands};
  Row floor_{kBands};
};

}  // namespace frontend::FRONTEND_ISA::subband_rnn
