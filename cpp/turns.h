// From the probability of a voice in each frame, to the starts and ends of speech.
#pragma once

#include <cmath>
#include <cstdint>
#include <optional>
#include <stdexcept>

namespace frontend {

struct TurnRules {
  double threshold;
  double min_speech;  // A start waits until speech has lasted so many seconds,
  double min_pause;   // and an end until the pause has.

  void check() const {
    if (!(threshold >= 0 && threshold <= 1)) {
      throw std::invalid_argument("threshold must be from 0 to 1");
    }
    if (!(min_speech >= 0 && min_pause >= 0)) {
      throw std::invalid_argument("min_speech and min_pause must be 0 or more");
    }
  }
};

struct TurnEvent {
  bool is_start;
  double seconds;  // When the speech started or ended, however much later that was decided.
};

class TurnDecider {
 public:
  explicit TurnDecider(double frames_per_second) : frames_per_second_(frames_per_second) {}

  std::optional<TurnEvent> push(float probability, const TurnRules& rules) {
    const bool hears = probability >= rules.threshold * (hears_ ? kShareToGoOn : 1);
    if (hears != hears_) hears_ = hears, changed_at_ = frames_;
    ++frames_;
    const double wait = hears_ ? rules.min_speech : rules.min_pause;
    if (frames_ - changed_at_ < std::round(wait * frames_per_second_)) return std::nullopt;
    return announce();
  }

  // Frames that went elsewhere still count for the times.
  void skip(int64_t frames) { frames_ += frames; }

  // The end of the recording ends a turn that is under way.
  std::optional<TurnEvent> finish() {
    if (hears_) hears_ = false, changed_at_ = frames_;
    return announce();
  }

 private:
  // Of the threshold. A probability that wavers about it then gives one start, and not many.
  static constexpr double kShareToGoOn = 0.5;

  std::optional<TurnEvent> announce() {
    if (in_turn_ == hears_) return std::nullopt;
    in_turn_ = hears_;
    return TurnEvent{in_turn_, changed_at_ / frames_per_second_};
  }

  double frames_per_second_;
  int64_t frames_ = 0;
  bool hears_ = false;  // In the last frame.
  int64_t changed_at_ = 0;
  bool in_turn_ = false;  // As last announced.
};

}  // namespace frontend
