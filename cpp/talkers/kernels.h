// What separating talkers needs of each instruction set, as the rest of the core sees it.
//
// It works on excerpts of a recording, each by itself, so it is no part of the stream.
#pragma once

#include <memory>

#include "parameters.h"

namespace frontend {

// A row for each sample: the microphones, and last what a denoiser leaves of their mean.
struct Excerpt {
  const float* values;
  int64_t count;
  int microphones;
};

// Immutable, so threads may share it.
class Locator {
 public:
  virtual ~Locator() = default;
  virtual int bands() const = 0;
  // A row for each window of frames, band by band. Two are alike if their voice has one place.
  virtual Matrix signatures(const Excerpt& excerpt) const = 0;
};

struct Separated {
  Matrix tracks;  // Talkers x samples.
  Matrix shares;  // Talkers x frames: how much of the spectrum is each one's.
};

struct TalkerKernels {
  // `background` is a sample of the whole recording.
  std::unique_ptr<Locator> (*make_locator)(Parameters plan, const Excerpt& background);
  // `labels` are talkers x frames: 1 where each is said to speak, and else 0.
  Separated (*separate)(const Parameters& plan, const Excerpt& excerpt, const Matrix& labels);
};

TalkerKernels baseline_talker_kernels();
TalkerKernels avx2_talker_kernels();
TalkerKernels avx512_talker_kernels();
// Those of chosen_instruction_set().
TalkerKernels chosen_talker_kernels();

}  // namespace frontend
