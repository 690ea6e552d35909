#include <cstdlib>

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

InstructionSet chosen_instruction_set() {
  const char* const name = std::getenv("FRONTEND_ISA");
  std::string names;
  for (const InstructionSet& set : supported_instruction_sets()) {
    if (!name || !*name || std::strcmp(name, set.name) == 0) return set;
    names += (names.empty() ? "" : ", ") + std::string(set.name);
  }
  throw std::invalid_argument("FRONTEND_ISA is '" + std::string(name) + "'; this machine runs " +
                              names);
}

}  // namespace frontend
