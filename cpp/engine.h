// The core's interface. An Engine holds a plan, and a Stream runs all of it on one utterance:
//
//   samples (N channels) -> audio stages -> analysis, method and outputs -> row steps
//
// Any part may be missing. A denoiser has only audio stages, and a plan that takes rows of features
// has none. A denoiser among the stages may also feed the output "voice", which comes last.
#pragma once

#include "chain.h"
#include "instruction_set.h"
#include "voice_track.h"

namespace frontend {

struct StreamOptions {
  int channels = 1;       // If the plan takes rows, their columns.
  std::string key = {};   // It selects random numbers.
  Decisions speech = {};  // They replace the method's own.
  bool same_length = false;
};

// One utterance in progress, for one thread at a time. Its engine must outlive it.
class Stream {
 public:
  // The outputs are numbered as in Engine::outputs().
  int columns(int output) const;

  // A bound on the rows of one output that pushing so many more samples can yield.
  int64_t most_rows(int output, int64_t count, bool last) const;

  // Writes the rows that have become ready at each output's cursor, and moves it past them. `last`
  // ends the utterance, and so does a failure: after either, this throws.
  void push(const Samples& input, bool last, float** cursors);

  // What it has found out about the channels so far.
  std::vector<Finding> findings() const;
  bool has_ended() const { return has_ended_; }

 private:
  friend class Engine;

  Stream(const Parameters& plan, const FramePlan* frame_plan, const InstructionSet& set);
  void start(StreamOptions options);

  bool is_voice(int output) const { return voice_ && output == last_output_; }

  int64_t most_before_steps(int output, int64_t count, bool last) const;
  void run_before_steps(const Samples& input, bool last, float** cursors);

  decltype(InstructionSet::read_samples) read_samples_;
  bool takes_rows_;
  Chain audio_;
  std::optional<Cloned<FrameStream>> frames_;
  Chain steps_;  // On the first output.
  std::optional<VoiceTrack> voice_;
  int last_output_ = 0;

  int channels_ = 0;
  int columns_before_steps_ = 0;
  int columns_ = 0;
  bool has_ended_ = false;
  Scratch samples_;
  Scratch processed_;
  Scratch before_steps_;
};

// Immutable, so threads may share it. Building one refuses a plan that cannot run, naming the key.
class Engine {
 public:
  Engine(Parameters plan, const InstructionSet& set);
  Engine(const Engine&) = delete;

  const std::vector<std::string>& outputs() const { return outputs_; }
  bool gives_audio() const { return outputs_.front() == "audio" && !frame_plan_; }
  bool has_voice() const { return prototype_.voice_.has_value(); }

  // The most rows by which the first output lags, beyond its plain frames; or kWholeUtterance.
  int64_t delay() const;

  // The samples that the audio stages give for so many.
  int64_t length(int64_t samples) const { return prototype_.audio_.length(samples); }

  std::unique_ptr<Stream> open(StreamOptions options) const;

 private:
  const Parameters plan_;
  const std::optional<FramePlan> frame_plan_;
  const Stream prototype_;  // With all its tables. Each utterance starts as a copy of it.
  std::vector<std::string> outputs_;
};

}  // namespace frontend
