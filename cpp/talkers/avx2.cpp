#include "isa/prelude.h"
#include "talkers/kernels.h"

#if defined(__x86_64__)
#define FRONTEND_ISA avx2
#define FRONTEND_LANES 8
#define FRONTEND_SQRT(x) _mm256_sqrt_ps(x)
FRONTEND_BEGIN_TARGET("avx2")
#include "talkers/entry_points.h"
FRONTEND_END_TARGET

frontend::TalkerKernels frontend::avx2_talker_kernels() {
  return {avx2::make_locator, avx2::separate};
}
#endif
