#include <cstdlib>

#include "isa/prelude.h"

#if defined(__x86_64__)
#include <cpuid.h>

namespace {

struct Features {
  bool avx2 = false, avx512 = false;
};

// Not by __builtin_cpu_supports, which always says no in the toolchain for Windows.
Features ask_processor() {
  constexpr unsigned kAvx512 = bit_AVX512F | bit_AVX512DQ | bit_AVX512BW | bit_AVX512VL;
  constexpr unsigned kAvxRegisters = 0x06, kAvx512Registers = 0xE6;
  unsigned a, b, c, d, saved;
  if (!__get_cpuid(1, &a, &b, &c, &d) || !(c & bit_OSXSAVE)) return {};
  if (!__get_cpuid_count(7, 0, &a, &b, &c, &d)) return {};
  asm volatile("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));  // The registers that the system keeps.
  return {(b & bit_AVX2) && (saved & kAvxRegisters) == kAvxRegisters,
          (b & kAvx512) == kAvx512 && (saved & kAvx512Registers) == kAvx512Registers};
}

}  // namespace
#endif

namespace frontend {

std::vector<InstructionSet> supported_instruction_sets() {
  std::vector<InstructionSet> sets;
#if defined(__x86_64__)
  static const Features has = ask_processor();
  if (has.avx512) sets.push_back(avx512_build());
  if (has.avx2) sets.push_back(avx2_build());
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
