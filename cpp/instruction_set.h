// What is built once for each instruction set, as the rest of the core sees it.
#pragma once

#include <memory>

#include "cloned.h"
#include "frame_plan.h"
#include "pitch/plan.h"
#include "stage.h"

namespace frontend {

// Borrowed input, with its channels interleaved: 16-bit integers, or floats that `scale` takes to
// the same scale. If a plan takes features, these are their rows and columns.
struct Samples {
  const int16_t* integers = nullptr;
  const float* floats = nullptr;
  int64_t count = 0;  // Of each channel.
  int channels = 1;
  float scale = 1;
};

// An analysis, its method and its outputs. As with a Stage, each utterance starts as a copy.
class FrameStream {
 public:
  virtual ~FrameStream() = default;
  // Given decisions replace the method's own.
  virtual void start(int channels, const std::string& key, Decisions speech) = 0;
  virtual int columns(int output) const = 0;
  virtual int64_t lookahead() const = 0;  // In frames.
  // A bound on the rows of one output that pushing so many more samples can yield.
  virtual int64_t most_rows(int output, int64_t count, bool last) const = 0;
  // Writes the rows that have become ready at the cursor of each channel's outputs, and moves it
  // past them.
  virtual void push(const Samples& input, bool last, float** cursors) = 0;
};

// Immutable, so threads may share it.
class PitchTracker {
 public:
  virtual ~PitchTracker() = default;
  // Gives each frame two floats: the NCCF at its pitch, and the number of that candidate.
  virtual void track(const PitchInput& input, float* out) const = 0;
};

// What is made from a part of a plan borrows from it.
struct InstructionSet {
  const char* name;
  Cloned<Stage> (*make_audio_stage)(const Parameters& own);
  Cloned<FrameStream> (*make_frame_stream)(const FramePlan& plan);
  std::unique_ptr<PitchTracker> (*make_pitch_tracker)(Parameters plan);
  void (*read_samples)(const Samples& samples, int64_t first, int count, int stride, float* to);
  // Runs one of the vector functions by name, so that tests can measure its error.
  void (*evaluate)(const std::string& function, const float* in, float* out, int64_t count);
};

// The builds that this processor can run, best first.
std::vector<InstructionSet> supported_instruction_sets();
// The best of those, unless the environment's FRONTEND_ISA names another.
InstructionSet chosen_instruction_set();

}  // namespace frontend
