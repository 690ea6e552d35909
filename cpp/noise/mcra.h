// Minima-controlled recursive averaging, as in equations 33 to 35 of Yu et al., "Robust speech
// recognition using a cepstral minimum-mean-square-error-motivated noise suppressor". A channel
// learns from a frame unless it stands well above its own recent minimum.
#pragma once

#include "noise/tracker.h"

namespace frontend::FRONTEND_ISA {

class Mcra final : public Tracker {
 public:
  Mcra(const Parameters& options, int channels)
      : channels_(channels),
        window_(options.count("mcra_window")),
        threshold_(options.number("mcra_threshold")),
        level_smoothing_(options.number("mcra_level_smoothing")),
        noise_smoothing_(options.number("mcra_noise_smoothing")),
        bordered_(padded(channels) + 2),
        level_(channels),
        minimum_(channels),
        next_minimum_(channels) {}

  void start(const Row& estimate) override {
    add_border(estimate);
    for (int i = 0; i < level_.size(); ++i) level_[i] = minimum_[i] = next_minimum_[i] = blurred(i);
  }

  void update(const Row& observed, Row& estimate) override {
    add_border(observed);
    const bool window_ends = ++frames_ % window_ == 0;
    for (int i = 0; i < level_.size(); ++i) {
      const Vec local = blurred(i);
      const Vec level = level_smoothing_ * level_[i] + (1 - level_smoothing_) * local;
      const Vec next_minimum = min(next_minimum_[i], level);
      const Vec minimum = window_ends ? next_minimum : min(minimum_[i], level);
      const Vec learnt = noise_smoothing_ * estimate[i] + (1 - noise_smoothing_) * observed[i];
      estimate[i] = local > threshold_ * minimum ? estimate[i] : learnt;
      level_[i] = level;
      minimum_[i] = minimum;
      next_minimum_[i] = window_ends ? level : next_minimum;
    }
  }

 private:
  // Copies a row with its first and last channels repeated.
  void add_border(const Row& row) {
    std::copy_n(row.floats(), channels_, bordered_.begin() + 1);
    bordered_[0] = bordered_[1];
    bordered_[channels_ + 1] = bordered_[channels_];
  }

  FRONTEND_INLINE Vec blurred(int i) const {
    const float* const left = bordered_.data() + i * kLanes;
    return 0.25f * (load(left) + load(left + 2)) + 0.5f * load(left + 1);
  }

  int channels_;
  int window_;
  float threshold_;
  float level_smoothing_;
  float noise_smoothing_;
  int64_t frames_ = 0;
  std::vector<float> bordered_;
  Row level_;
  Row minimum_;
  Row next_minimum_;
};

}  // namespace frontend::FRONTEND_ISA
