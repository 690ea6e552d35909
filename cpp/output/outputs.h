// The outputs that a plan may name.
#pragma once

#include "output/audio.h"
#include "output/features.h"
#include "output/noise_features.h"
#include "output/raw_spectrum.h"
#include "output/speech.h"
#include "output/stored_features.h"
#include "output/voice.h"

namespace frontend::FRONTEND_ISA {

inline Cloned<Output> make_features(const FramePlan& plan, const Parameters& own) {
  if (plan.analysis.raw_spectrum) return Cloned<Output>::make<RawSpectrum>(plan);
  if (own.has("noise")) return Cloned<Output>::make<FeaturesBesideNoise>(plan, own.part("noise"));
  return Cloned<Output>::make<Features>(plan);
}

inline Cloned<Output> make_output(const FramePlan& plan, const Parameters& own) {
  const std::string& name = own.text("name");
  if (plan.analysis.is_stored) {
    if (name != "features") refuse_plan("outputs", "have '" + name + "', which needs the audio");
    return Cloned<Output>::make<StoredFeatures>(plan);
  }
  if (name == "audio") return Cloned<Output>::make<Audio>(plan, own);
  if (name == "features") return make_features(plan, own);
  if (name == "noise") return Cloned<Output>::make<NoiseFeatures>(plan, own);
  if (name == "speech") return Cloned<Output>::make<Speech>();
  if (name == "voice") return Cloned<Output>::make<Voice>();
  refuse_plan("outputs", "have '" + name + "', which is unknown");
}

inline std::vector<Cloned<Output>> make_outputs(const FramePlan& plan) {
  std::vector<Cloned<Output>> outputs;
  for (const Parameters& own : plan.outputs) outputs.push_back(make_output(plan, own));
  return outputs;
}

}  // namespace frontend::FRONTEND_ISA
