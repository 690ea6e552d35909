#include "isa/prelude.h"
#include "talkers/kernels.h"

#define FRONTEND_ISA baseline
#ifndef FRONTEND_LANES
#define FRONTEND_LANES 4
#endif
#include "talkers/entry_points.h"

frontend::TalkerKernels frontend::baseline_talker_kernels() {
  return {baseline::make_locator, baseline::separate};
}
