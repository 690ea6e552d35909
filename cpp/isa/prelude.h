// Each file in this folder compiles all the kernels for one instruction set, in its own namespace.
//
// The set is chosen by a pragma, not a compiler flag, and every outside header that a kernel needs
// is included here, ahead of the pragma. Otherwise the linker could pick an AVX-512 copy of, say,
// std::vector::resize for the baseline build too.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <memory>
#include <new>
#include <numeric>
#include <optional>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#if defined(__x86_64__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#elif defined(__wasm_simd128__)
#include <wasm_simd128.h>
#endif

#include "audio/resampler.h"
#include "chain.h"
#include "instruction_set.h"
#include "interrupt.h"
#include "row_queue.h"

#define FRONTEND_PRAGMA(text) _Pragma(#text)
#if defined(__clang__)
#define FRONTEND_BEGIN_TARGET(set) \
  FRONTEND_PRAGMA(clang attribute push(__attribute__((target(set))), apply_to = function))
#define FRONTEND_END_TARGET FRONTEND_PRAGMA(clang attribute pop)
#else
#define FRONTEND_BEGIN_TARGET(set) \
  FRONTEND_PRAGMA(GCC push_options) FRONTEND_PRAGMA(GCC target(set))
#define FRONTEND_END_TARGET FRONTEND_PRAGMA(GCC pop_options)
#endif

#define FRONTEND_INLINE inline __attribute__((always_inline))

namespace frontend {
InstructionSet baseline_build();
InstructionSet avx2_build();
InstructionSet avx512_build();
}  // namespace frontend
