// Runs a method, and keeps the rules that hold for every method.
#pragma once

#include "generated/methods.h"  // Includes methods/*.h, and defines FRONTEND_METHODS.

namespace frontend::FRONTEND_ISA {

class Suppression {
 public:
  explicit Suppression(const FramePlan& plan)
      : options_(plan.enhancement), method_(make_method(plan)) {}

  Detail detail() const { return method_->detail(); }
  int64_t lookahead() const { return method_->lookahead(); }
  int64_t least_lookahead() const { return method_->least_lookahead(); }
  int linked_bands() const { return method_->linked_bands(); }
  bool takes_onsets() const { return method_->takes_onsets(); }
  bool detects_speech() const { return method_->detects_speech(); }
  bool hears_voice() const { return method_->hears_voice(); }
  bool has_gains() const { return method_->has_gains(); }

  void finish(const Utterance& utterance) {
    const Decisions& speech = utterance.speech;
    if (speech && static_cast<int64_t>(speech->size()) != utterance.frames.end()) {
      throw std::invalid_argument("there are " + std::to_string(speech->size()) +
                                  " speech decisions for " +
                                  std::to_string(utterance.frames.end()) + " frames");
    }
    method_->prepare(utterance);
  }

  // Gives each frame its final log_gain.
  void set_gains(const Batch& batch, const Utterance& utterance) {
    // A tracker that learnt from digital silence would take all later noise for speech.
    Batch sounding;
    for (int lane = 0; lane < batch.size(); ++lane) {
      if (batch[lane].silent) {
        batch[lane].log_gain.clear();
        batch[lane].voice = {};
      } else {
        sounding.add(batch[lane]);
      }
    }
    if (sounding.size() > 0) method_->suppress(sounding, utterance);
    if (!has_gains()) return;
    for (int lane = 0; lane < sounding.size(); ++lane) {
      Row& log_gain = sounding[lane].log_gain;
      for (int i = 0; i < log_gain.size(); ++i) {
        log_gain[i] = max(options_.strength * log_gain[i], options_.log_gain_floor);
      }
      if (options_.keep_noise > 0) mix_with_input(log_gain);
    }
  }

 private:
  // In this form, a gain of 1 stays exactly 1.
  void mix_with_input(Row& log_gain) const {
    for (int i = 0; i < log_gain.size(); ++i) {
      const Vec amplitude = exp(0.5f * log_gain[i]);
      log_gain[i] = 2.0f * log(amplitude + options_.keep_noise * (1.0f - amplitude));
    }
  }

  static Cloned<Suppressor> make_method(const FramePlan& plan) {
#define FRONTEND_TRY_METHOD(name, Class) \
  if (plan.enhancement.method == name) return Cloned<Suppressor>::make<Class>(plan);
    FRONTEND_METHODS(FRONTEND_TRY_METHOD)
#undef FRONTEND_TRY_METHOD
    refuse_plan("method", "is '" + plan.enhancement.method + "', which has no kernel");
  }

  const Enhancement& options_;
  Cloned<Suppressor> method_;
};

}  // namespace frontend::FRONTEND_ISA
