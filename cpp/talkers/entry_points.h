// What one build of the talkers' kernels offers.
#pragma once

#include "talkers/beams.h"
#include "talkers/locator.h"

namespace frontend::FRONTEND_ISA {

inline std::unique_ptr<Locator> make_locator(Parameters plan, const Excerpt& background) {
  return std::make_unique<VectorLocator>(std::move(plan), background);
}

}  // namespace frontend::FRONTEND_ISA
