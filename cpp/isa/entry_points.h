// What one build of the kernels offers to the dispatcher.
#pragma once

#include "afe/stream.h"
#include "frame_stream.h"
#include "generated/stages.h"  // Includes audio/stages/*.h, and defines FRONTEND_STAGES.
#include "pitch/tracker.h"

namespace frontend::FRONTEND_ISA {

inline Cloned<Stage> make_audio_stage(const Parameters& own) {
  const std::string& name = own.text("name");
#define FRONTEND_TRY_STAGE(stage, Class) \
  if (name == stage) return Cloned<Stage>::make<Class>(own);
  FRONTEND_STAGES(FRONTEND_TRY_STAGE)
#undef FRONTEND_TRY_STAGE
  refuse_plan("stages", "have '" + name + "', which is unknown");
}

inline Cloned<FrameStream> make_frame_stream(const FramePlan& plan) {
  if (plan.enhancement.method == "afe") {
    return Cloned<FrameStream>::make<afe::AdvancedFrontEnd>(plan);
  }
  return Cloned<FrameStream>::make<VectorFrameStream>(plan);
}

inline std::unique_ptr<PitchTracker> make_pitch_tracker(Parameters plan) {
  return std::make_unique<VectorPitchTracker>(std::move(plan));
}

inline void evaluate(const std::string& function, const float* in, float* out, int64_t count) {
  const bool is_log = function == "log", is_exp = function == "exp";
  if (!is_log && !is_exp && function != "e1")
    throw std::invalid_argument("no function " + function);
  const FlushDenormals guard;
  for (int64_t i = 0; i < count; i += kLanes) {
    const size_t bytes = std::min<int64_t>(kLanes, count - i) * sizeof(float);
    Vec x = splat(1);
    std::memcpy(&x, in + i, bytes);
    const Vec y = is_log ? log(x) : is_exp ? exp(x) : exponential_integral(x);
    std::memcpy(out + i, &y, bytes);
  }
}

}  // namespace frontend::FRONTEND_ISA
