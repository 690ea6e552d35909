// What a method implements. Each file in methods/ defines one subclass, named after the file and
// constructed from a FramePlan; setup.py lists them. The rules common to all are in suppression.h.
#pragma once

#include "noise/noise_estimate.h"

namespace frontend::FRONTEND_ISA {

// Signal-to-noise ratios are kept below this, so that sums and products of them stay finite.
constexpr float kMostSnr = 1e18f;

class Suppressor {
 public:
  virtual ~Suppressor() = default;

  virtual Detail detail() const = 0;

  // If so, prepare() fills in the utterance's decisions, unless they were given.
  virtual bool detects_speech() const { return false; }

  // If so, and the plan has the output "voice", suppress() gives each frame that probability.
  virtual bool hears_voice() const { return false; }

  // If not, it only listens for a voice, and suppress() leaves log_gain alone.
  virtual bool has_gains() const { return true; }

  // Linked channels share their gains in at most so many bands, from the lowest up.
  virtual int linked_bands() const { return std::numeric_limits<int>::max(); }

  // If not, the frames that overlap an opening silence count as silence too.
  virtual bool takes_onsets() const { return false; }

  // How many frames must follow a frame before its gains can be found. It may fall, but not rise.
  virtual int64_t lookahead() const = 0;
  virtual int64_t least_lookahead() const { return 0; }  // It never falls below this.

  // Called at the end of the audio. With a lookahead of kWholeUtterance, that is before any gain.
  virtual void prepare(const Utterance&) {}

  // Sets log_gain in each frame. Frames come in order, and digital silence never comes. Of the
  // utterance's frames, only those within the lookahead may be read: how many more have arrived
  // depends on the chunking.
  virtual void suppress(const Batch& batch, const Utterance& utterance) = 0;
};

// A method that relies on a noise tracker.
class TrackingSuppressor : public Suppressor {
 public:
  int64_t lookahead() const override { return noise_.lookahead(); }

 protected:
  TrackingSuppressor(const FramePlan& plan, Quantity quantity)
      : noise_(plan, plan.method, quantity) {}

  NoiseEstimate noise_;
};

}  // namespace frontend::FRONTEND_ISA
