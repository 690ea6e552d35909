// Ctrl-C is how a live capture normally ends, so there it ends the input and not the program.
#pragma once

#include <optional>

#include "files.h"

namespace frontend {

// The signals are only held back. At the end, one that came takes its usual course.
class Capture {
 public:
  Capture() = default;
  Capture(const Capture&) = delete;
  ~Capture() { end(); }

  void start() { os::hold_stops(is_holding_ = true); }
  void end() {
    if (is_holding_) os::hold_stops(is_holding_ = false);
  }
  bool is_stopped() const { return is_holding_ && os::has_stop_come(); }

  // As the file's own, but after a signal it gives only what had arrived by then.
  size_t read_some(InputFile& file, void* to, size_t most) {
    while (is_holding_ && !left_) {
      if (is_stopped()) {
        left_ = file.peeked() + os::bytes_in_pipe(file.descriptor());
      } else if (file.peeked() || os::wait_for_input(file.descriptor(), kPatienceMs)) {
        break;
      }
    }
    const size_t count = file.read_some(to, std::min(most, left_.value_or(most)));
    if (left_) *left_ -= count;
    return count;
  }

 private:
  static constexpr int kPatienceMs = 50;  // A silent source delays the end by no more.

  bool is_holding_ = false;
  std::optional<size_t> left_;
};

}  // namespace frontend
