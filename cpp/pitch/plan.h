// Ghahremani et al., "A pitch extraction algorithm tuned for automatic speech recognition": what
// Python decides for the tracker. frontend/_plan.py describes each field.
#pragma once

#include "../plan.h"

namespace frontend {

struct PitchPlan {
  int frame_length;
  int frame_shift;
  int first_start;
  int first_lag;
  float preemphasis;
  Matrix interpolation;  // Candidates x measured lags.
  std::vector<float> long_lag_costs;
  float jump_cost;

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

void check(const PitchPlan& plan);

}  // namespace frontend
