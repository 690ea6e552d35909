// What a named output of a stream implements. outputs.h lists them.
#pragma once

#include "frame_queue.h"

namespace frontend::FRONTEND_ISA {

class Output {
 public:
  virtual ~Output() = default;

  virtual int columns() const = 0;

  // As a Suppressor's. The stream meets the greatest of them all.
  virtual Detail detail() const { return Detail::kBands; }
  virtual int64_t lookahead() const { return 0; }

  // A bound on the rows that this many more frames can yield.
  virtual int64_t most_rows(int64_t frames) const { return frames; }

  // Every frame comes, in order, with its final gains. Returns the end of the rows written.
  virtual float* write(const Batch& batch, const Utterance& utterance, float* out) = 0;
};

}  // namespace frontend::FRONTEND_ISA
