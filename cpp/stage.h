// What audio stages and row steps implement. Both take rows and give rows: for audio, a row is a
// sample of each channel on the 16-bit scale, and for features it is a frame.
#pragma once

#include <cstdint>
#include <limits>
#include <optional>
#include <string>
#include <vector>

#include "findings.h"

namespace frontend {

// The delay of what cannot answer before the utterance ends.
constexpr int64_t kWholeUtterance = std::numeric_limits<int32_t>::max();

struct Rows {
  const float* values;
  int64_t count;
};

// What a network hears in a frame: the probability of a voice, its share of the power, and the
// probability of a distant talker who is being removed.
constexpr int kVoiceColumns = 3;

// For methods that tell speech from pauses: a value per frame, zero for a pause.
using Decisions = std::optional<std::vector<float>>;

// One is built for each plan, tables and all. Each utterance starts as a copy of that.
class Stage {
 public:
  virtual ~Stage() = default;

  // Called once on the copy. The key selects random numbers. Returns the columns of the output.
  virtual int start(int columns, const std::string& key) = 0;

  // The most rows of output that it holds back.
  virtual int64_t delay() const = 0;

  // The rows that it gives for an utterance of so many.
  virtual int64_t length(int64_t rows) const { return rows; }

  // Writes the rows that have become ready, and returns their number. `last` ends the utterance.
  // Any chunking must give the same bits.
  virtual int64_t push(Rows in, bool last, float* out) = 0;

  // In how many channels it listens for a voice. Those that it hears together count as one.
  virtual int voices() const { return 0; }

  // A row for each of its frames that the last push finished, with kVoiceColumns for each of those.
  virtual Rows voice() const { return {nullptr, 0}; }

  // Adds what it has found out about the channels so far.
  virtual void report(std::vector<Finding>&) const {}
};

}  // namespace frontend
