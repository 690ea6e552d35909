// The core's interface, free of any instruction set. pipeline.h implements it once per set.
#pragma once

#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "pitch/plan.h"
#include "plan.h"

namespace frontend {

// The delay, in frames, of a method that cannot answer before the utterance ends.
constexpr int64_t kWholeUtterance = std::numeric_limits<int32_t>::max();

// Borrowed audio: 16-bit integers, or floats that `scale` takes to the same scale.
struct Samples {
  const int16_t* integers = nullptr;
  const float* floats = nullptr;
  int64_t count = 0;
  float scale = 1;
};

// In place of audio: borrowed log band powers, frames x bands, and which frames are silent.
struct LogBands {
  const float* values;
  const bool* silent;
  int64_t frames;
};

// For methods that tell speech from pauses: a value per frame, zero for a pause.
using Decisions = std::optional<std::vector<float>>;

struct OutputShape {
  std::string name;
  int columns;
};

// One utterance in progress. Its outputs are numbered as in Engine::outputs().
class Stream {
 public:
  virtual ~Stream() = default;
  // A bound on the rows of one output that pushing this input can yield.
  virtual int64_t most_rows(int output, const Samples& input) const = 0;
  virtual int64_t most_rows(int output, const LogBands& input) const = 0;
  // Writes the rows that have become ready at each output's cursor, and moves it past them. `last`
  // ends the utterance.
  virtual void push(const Samples& input, bool last, float** cursors) = 0;
  virtual void push(const LogBands& input, bool last, float** cursors) = 0;
};

// Immutable, so threads may share it. It must outlive its streams.
class Engine {
 public:
  virtual ~Engine() = default;
  virtual int bands() const = 0;
  virtual const std::vector<OutputShape>& outputs() const = 0;
  virtual int64_t delay() const = 0;
  // Given decisions replace the method's own.
  virtual std::unique_ptr<Stream> open(const std::string& key, Decisions speech) const = 0;
};

// Immutable, so threads may share it.
class PitchTracker {
 public:
  virtual ~PitchTracker() = default;
  // Gives each frame two floats: the NCCF at its pitch, and the number of that candidate.
  virtual void track(const PitchInput& input, float* out) const = 0;
};

struct InstructionSet {
  const char* name;
  std::unique_ptr<Engine> (*make_engine)(Plan plan);
  std::unique_ptr<PitchTracker> (*make_pitch_tracker)(PitchPlan plan);
  // Runs one of the vector functions by name, so that tests can measure its error.
  void (*evaluate)(const std::string& function, const float* in, float* out, int64_t count);
};

// The builds that this processor can run, best first.
std::vector<InstructionSet> supported_instruction_sets();

}  // namespace frontend
