#include "isa/prelude.h"

#if defined(__x86_64__)
#define FRONTEND_ISA avx512
#define FRONTEND_LANES 16
#define FRONTEND_MULTIPLY_PAIRS(a, b) _mm512_madd_epi16((__m512i)(a), (__m512i)(b))
#define FRONTEND_SQRT(x) _mm512_maskz_sqrt_ps(0xFFFF, x)
FRONTEND_BEGIN_TARGET("avx512f,avx512dq,avx512bw,avx512vl")
#include "isa/entry_points.h"
FRONTEND_END_TARGET

frontend::InstructionSet frontend::avx512_build() {
  using namespace avx512;
  return {"avx512",           make_audio_stage, make_frame_stream,
          make_pitch_tracker, read_samples,     evaluate};
}
#endif
