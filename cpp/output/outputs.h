// The outputs that a plan may name.
#pragma once

#include "output/audio.h"
#include "output/features.h"
#include "output/gains.h"
#include "output/noise_features.h"
#include "output/raw_spectrum.h"
#include "output/speech.h"

namespace frontend::FRONTEND_ISA {

inline Cloned<Output> make_output(const std::string& name, const Plan& plan,
                                  const Parameters& own) {
  if (name == "audio") return Cloned<Output>::make<Audio>(plan, own);
  if (name == "features") {
    return plan.analysis.raw_spectrum ? Cloned<Output>::make<RawSpectrum>(plan)
                                      : Cloned<Output>::make<Features>(plan);
  }
  if (name == "gains") return Cloned<Output>::make<Gains>(plan);
  if (name == "noise") return Cloned<Output>::make<NoiseFeatures>(plan, own);
  if (name == "speech") return Cloned<Output>::make<Speech>();
  refuse_plan("outputs", "have '" + name + "', which is unknown");
}

inline std::vector<Cloned<Output>> make_outputs(const Plan& plan) {
  std::vector<Cloned<Output>> outputs;
  for (const auto& [name, own] : plan.outputs) outputs.push_back(make_output(name, plan, own));
  return outputs;
}

}  // namespace frontend::FRONTEND_ISA
