// The core's interface, free of any instruction set. pipeline.h implements it once per set.
#pragma once

#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <string>
#include <vector>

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

// For methods that tell speech from pauses: a value per frame, zero for a pause.
using Decisions = std::optional<std::vector<float>>;

// One utterance in progress.
class Stream {
 public:
  virtual ~Stream() = default;
  // A bound on the rows that pushing `samples` more samples can yield.
  virtual int64_t most_rows(int64_t samples) const = 0;
  // Writes the rows that have become ready, and returns their number. `last` ends the utterance.
  virtual int64_t push(const Samples& samples, bool last, float* rows) = 0;
  // Set before the last push, these replace the method's own. After it, they are those it used.
  virtual Decisions& speech() = 0;
};

// Immutable, so threads may share it. It must outlive its streams.
class Engine {
 public:
  virtual ~Engine() = default;
  virtual int bands() const = 0;
  virtual int dimension() const = 0;
  virtual int64_t delay() const = 0;
  virtual std::unique_ptr<Stream> open(const std::string& key) const = 0;
  // The gains of a mel-domain method for a whole utterance of log band powers.
  virtual void band_gains(const float* log_bands, const bool* silent, int64_t frames,
                          float* log_gains) const = 0;
};

struct InstructionSet {
  const char* name;
  std::unique_ptr<Engine> (*make_engine)(Plan plan);
  // Runs one of the vector functions by name, so that tests can measure its error.
  void (*evaluate)(const std::string& function, const float* in, float* out, int64_t count);
};

// The builds that this processor can run, best first.
std::vector<InstructionSet> supported_instruction_sets();

}  // namespace frontend
