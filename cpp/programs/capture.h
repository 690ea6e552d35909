// Ctrl-C is how a live capture normally ends, so there it ends the input and not the program.
#pragma once

#include <poll.h>
#include <sys/ioctl.h>

#include <csignal>
#include <optional>

#include "files.h"

namespace frontend {

// The signals are only held back. At the end, one that came takes its usual course.
class Capture {
 public:
  Capture() { sigemptyset(&held_); }
  Capture(const Capture&) = delete;
  ~Capture() { end(); }

  // Signals that are ignored, as under nohup, stay so.
  void start() {
    for (const int number : kStops) {
      struct sigaction action;
      sigaction(number, nullptr, &action);
      if (action.sa_handler != SIG_IGN) sigaddset(&held_, number);
    }
    sigprocmask(SIG_BLOCK, &held_, nullptr);
    has_started_ = true;
  }

  void end() { sigprocmask(SIG_UNBLOCK, &held_, nullptr); }

  bool is_stopped() const {
    sigset_t pending;
    sigpending(&pending);
    return std::any_of(std::begin(kStops), std::end(kStops), [&](int number) {
      return sigismember(&held_, number) && sigismember(&pending, number);
    });
  }

  // As the file's own, but after a signal it gives only what had arrived by then.
  size_t read_some(InputFile& file, void* to, size_t most) {
    pollfd input{file.descriptor(), POLLIN, 0};
    while (has_started_ && !left_) {
      if (is_stopped()) {
        int in_pipe = 0;
        ioctl(input.fd, FIONREAD, &in_pipe);
        left_ = file.peeked() + in_pipe;
      } else if (file.peeked() || poll(&input, 1, kPatienceMs) > 0) {
        break;
      }
    }
    const size_t count = file.read_some(to, std::min(most, left_.value_or(most)));
    if (left_) *left_ -= count;
    return count;
  }

 private:
  static constexpr int kStops[] = {SIGINT, SIGTERM, SIGHUP};
  static constexpr int kPatienceMs = 50;  // A silent source delays the end by no more.

  sigset_t held_;
  bool has_started_ = false;
  std::optional<size_t> left_;
};

}  // namespace frontend
