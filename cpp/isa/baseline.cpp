// SSE2 on x86-64, NEON on Arm, and WebAssembly's SIMD in a browser.
#include "isa/prelude.h"

#define FRONTEND_ISA baseline
#ifndef FRONTEND_LANES  // Overridden to test the wider layouts on a processor that lacks them.
#define FRONTEND_LANES 4
#endif
#if defined(__x86_64__) && FRONTEND_LANES == 4
#define FRONTEND_MULTIPLY_PAIRS(a, b) _mm_madd_epi16((__m128i)(a), (__m128i)(b))
#elif defined(__wasm_simd128__) && FRONTEND_LANES == 4
#define FRONTEND_MULTIPLY_PAIRS(a, b) wasm_i32x4_dot_i16x8((v128_t)(a), (v128_t)(b))
#endif
#include "isa/entry_points.h"

frontend::InstructionSet frontend::baseline_build() {
  using namespace baseline;
  return {"baseline",         make_audio_stage, make_frame_stream,
          make_pitch_tracker, read_samples,     evaluate};
}
