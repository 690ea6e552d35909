// Ghahremani et al., "A pitch extraction algorithm tuned for automatic speech recognition": what
// Python decides for the tracker. frontend/_plan.py describes each field.
#pragma once

#include <algorithm>

#include "parameters.h"

namespace frontend {

// It borrows its arrays from the plan, which must outlive it.
struct PitchPlan {
  static constexpr int kLongest = 1 << 20;

  explicit PitchPlan(const Parameters& own) : given(own) {
    if (std::min(candidates(), lags()) < 1 || std::max(candidates(), lags()) > kLongest) {
      refuse_plan("interpolation", "is empty, or too large");
    }
  }

  const Parameters& given;
  int frame_length = given.whole("frame_length", 1, kLongest);
  int frame_shift = given.count("frame_shift");
  int first_start = given.whole("first_start", -Parameters::kLargestCount);
  int first_lag = given.whole("first_lag", 0, kLongest);
  float preemphasis = given.number("preemphasis");
  const Matrix& interpolation = given.array("interpolation");  // Candidates x measured lags.
  const std::vector<float>& long_lag_costs = given.row("long_lag_costs", candidates());
  float jump_cost = given.number("jump_cost", 0);

  int candidates() const { return interpolation.rows; }
  int lags() const { return interpolation.columns; }
  int span() const { return frame_length + first_lag + lags() - 1; }  // The samples a frame reads.
};

// One utterance, borrowed.
struct PitchInput {
  const float* samples;
  int64_t count;
  int64_t frames;
  const float* ballasts;  // Two a frame: the one in force, and the one it is then rescaled to.
  const bool* decides;    // Whether the best path up to this frame is then taken as final.
};

}  // namespace frontend
