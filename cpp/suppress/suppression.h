// Holds frames until their method can answer, and keeps the rules that hold for every method.
#pragma once

#include "generated/methods.h"  // Includes methods/*.h, and defines FRONTEND_METHODS.

namespace frontend::FRONTEND_ISA {

class Suppression {
 public:
  explicit Suppression(const Plan& plan)
      : options_(plan.enhancement),
        method_(make_method(plan)),
        utterance_{FrameQueue(plan.analysis, method_->detail())} {}

  Detail detail() const { return method_->detail(); }
  int64_t lookahead() const { return method_->lookahead(); }
  FrameQueue& frames() { return utterance_.frames; }
  void seed(uint64_t seed) { utterance_.seed = seed; }
  Decisions& speech() { return utterance_.speech; }

  void finish() {
    const Decisions& speech = utterance_.speech;
    if (speech && static_cast<int64_t>(speech->size()) != utterance_.frames.end()) {
      throw std::invalid_argument("there are " + std::to_string(speech->size()) +
                                  " speech decisions for " +
                                  std::to_string(utterance_.frames.end()) + " frames");
    }
    method_->prepare(utterance_);
    finished_ = true;
  }

  // How many frames can have their gains now.
  int64_t due() const {
    return utterance_.frames.end() - utterance_.frames.begin() - (finished_ ? 0 : lookahead());
  }

  // The next frames that are due, with their final gains.
  Batch pop() {
    const Batch batch = utterance_.frames.pop(std::min<int64_t>(kLanes, due()));
    // A tracker that learnt from digital silence would take all later noise for speech.
    Batch sounding;
    for (int lane = 0; lane < batch.size(); ++lane) {
      if (batch[lane].silent) {
        batch[lane].log_gain.clear();
      } else {
        sounding.add(batch[lane]);
      }
    }
    if (sounding.size() > 0) method_->suppress(sounding, utterance_);
    for (int lane = 0; lane < sounding.size(); ++lane) {
      Row& log_gain = sounding[lane].log_gain;
      for (int i = 0; i < log_gain.size(); ++i) {
        log_gain[i] = max(options_.strength * log_gain[i], options_.log_gain_floor);
      }
    }
    return batch;
  }

 private:
  static Cloned<Suppressor> make_method(const Plan& plan) {
#define FRONTEND_TRY_METHOD(name, Class) \
  if (plan.enhancement.method == name) return Cloned<Suppressor>::make<Class>(plan);
    FRONTEND_METHODS(FRONTEND_TRY_METHOD)
#undef FRONTEND_TRY_METHOD
    throw std::invalid_argument("no kernel for the method " + plan.enhancement.method);
  }

  const Enhancement& options_;
  Cloned<Suppressor> method_;
  Utterance utterance_;
  bool finished_ = false;
};

}  // namespace frontend::FRONTEND_ISA
