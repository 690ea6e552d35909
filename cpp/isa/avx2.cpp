#include "isa/prelude.h"

#if defined(__x86_64__)
#define FRONTEND_ISA avx2
#define FRONTEND_LANES 8
#define FRONTEND_MULTIPLY_PAIRS(a, b) _mm256_madd_epi16((__m256i)(a), (__m256i)(b))
#define FRONTEND_SQRT(x) _mm256_sqrt_ps(x)
FRONTEND_BEGIN_TARGET("avx2")
#include "isa/entry_points.h"
FRONTEND_END_TARGET

frontend::InstructionSet frontend::avx2_build() {
  using namespace avx2;
  return {"avx2", make_audio_stage, make_frame_stream, make_pitch_tracker, read_samples, evaluate};
}
#endif
