#include "isa/prelude.h"

namespace frontend {

std::vector<InstructionSet> supported_instruction_sets() {
  std::vector<InstructionSet> sets;
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl")) {
    sets.push_back(avx512_build());
  }
  if (__builtin_cpu_supports("avx2")) sets.push_back(avx2_build());
#endif
  sets.push_back(baseline_build());
  return sets;
}

}  // namespace frontend
