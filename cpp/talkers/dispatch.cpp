#include "instruction_set.h"
#include "talkers/kernels.h"

namespace frontend {

TalkerKernels chosen_talker_kernels() {
  [[maybe_unused]] const std::string name = chosen_instruction_set().name;
#if defined(__x86_64__)
  if (name == "avx512") return avx512_talker_kernels();
  if (name == "avx2") return avx2_talker_kernels();
#endif
  return baseline_talker_kernels();
}

}  // namespace frontend
