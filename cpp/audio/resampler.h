#pragma once

#include "parameters.h"
#include "stage.h"

namespace frontend {

// Kaldi's resampler: a sinc under a Hann window, with `cutoff` in hertz and so many zero crossings
// a side. The signal is zero beyond its ends. It takes one channel.
class Resampler final : public Stage {
 public:
  explicit Resampler(const Parameters& own);

  int start(int, const std::string&) override { return 1; }
  int64_t delay() const override { return length(taps_); }
  int64_t length(int64_t rows) const override {
    return (rows * to_rate_ + from_rate_ - 1) / from_rate_;
  }
  int64_t push(Rows rows, bool last, float* out) override;

 private:
  // The outputs that the inputs so far give.
  int64_t ready(bool last) const;
  int64_t first_input(int64_t output) const;
  void tabulate_up_to(int64_t output);

  int from_rate_;
  int to_rate_;
  double cutoff_;
  double half_width_;  // In seconds.
  int phases_;         // The weights repeat after this many outputs...
  int stride_;         // ...which span this many inputs.
  int taps_;
  std::vector<int64_t> firsts_;  // For each phase so far.
  std::vector<float> weights_;
  std::vector<float> held_;  // The latest inputs, which outputs still to come will read.
  int64_t received_ = 0;
  int64_t written_ = 0;
};

}  // namespace frontend
