#pragma once

#include <cstdint>
#include <vector>

namespace frontend {

// Kaldi's resampler: a sinc under a Hann window, with `cutoff` in hertz and so many zero crossings
// a side. The signal is zero beyond its ends. Any chunking gives the same bits.
class Resampler {
 public:
  Resampler(int from_rate, int to_rate, double cutoff, int zero_crossings);

  // How many samples push() will write for this many more.
  int64_t ready(int64_t count, bool last) const;
  void push(const float* in, int64_t count, bool last, float* out);

 private:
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
