#include "isa/prelude.h"
#include "talkers/kernels.h"

#if defined(__x86_64__)
#define FRONTEND_ISA avx512
#define FRONTEND_LANES 16
#define FRONTEND_SQRT(x) _mm512_maskz_sqrt_ps(0xFFFF, x)
FRONTEND_BEGIN_TARGET("avx512f,avx512dq,avx512bw,avx512vl")
#include "talkers/entry_points.h"
FRONTEND_END_TARGET

frontend::TalkerKernels frontend::avx512_talker_kernels() {
  return {avx512::make_locator, avx512::separate};
}
#endif
