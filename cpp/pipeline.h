// The one engine:
//
//   samples -> Framer -> Analyser -> FrameQueue -> Suppression (a gain per band) -> each Output
#pragma once

#include "output/outputs.h"
#include "simd/denormals.h"
#include "suppress/suppression.h"

namespace frontend::FRONTEND_ISA {

class PipelineStream final : public Stream {
 public:
  explicit PipelineStream(const Plan& plan)
      : bands_(plan.analysis.bands()),
        suppression_(plan.enhancement.method.empty() ? std::optional<Suppression>()
                                                     : std::optional<Suppression>(plan)),
        outputs_(make_outputs(plan)),
        is_plain_(!suppression_ && outputs_.size() == 1 && plan.outputs.count("features") &&
                  !plan.analysis.raw_spectrum),
        framer_(plan.analysis),
        analyser_(plan.analysis, detail()),
        utterance_{
            FrameQueue(plan.analysis, detail(), suppression_ && suppression_->takes_onsets())} {
    if (plan.outputs.count("speech") && !detects_speech()) {
      refuse_plan("outputs", "have speech, but its method has no detector");
    }
  }

  void start(uint64_t seed, Decisions speech) {
    if (speech && !detects_speech()) throw std::invalid_argument("the method takes no decisions");
    analyser_.seed(seed);
    utterance_.seed = seed;
    utterance_.speech = std::move(speech);
  }

  int columns(int output) const { return outputs_[output]->columns(); }

  // A frame waits for the slowest stage, so that all the outputs keep in step.
  int64_t lookahead() const {
    int64_t frames = suppression_ ? suppression_->lookahead() : 0;
    for (const auto& output : outputs_) frames = std::max(frames, output->lookahead());
    return frames;
  }

  int64_t most_rows(int output, const Samples& input) const override {
    return outputs_[output]->most_rows(utterance_.frames.size() + framer_.most_ready(input.count));
  }

  int64_t most_rows(int output, const LogBands& input) const override {
    return outputs_[output]->most_rows(utterance_.frames.size() + input.frames);
  }

  void push(const Samples& input, bool last, float** cursors) override {
    const FlushDenormals guard;
    for (int64_t offset = 0; offset < input.count; offset += Framer::kPiece) {
      framer_.append(input, offset, std::min<int64_t>(Framer::kPiece, input.count - offset));
      while (framer_.ready() >= kLanes) analyse(kLanes, cursors);
    }
    if (last) framer_.finish();
    while (framer_.ready() > 0) analyse(std::min<int64_t>(kLanes, framer_.ready()), cursors);
    if (last) finish(cursors);
  }

  void push(const LogBands& input, bool last, float** cursors) override {
    bool needs_audio = detail() > Detail::kBandPowers;
    for (const auto& output : outputs_) needs_audio |= output->needs_audio();
    if (needs_audio) throw std::invalid_argument("the method or an output needs the audio");
    const FlushDenormals guard;
    for (int64_t t = 0; t < input.frames; ++t) {
      utterance_.frames.push_log_bands(input.values + t * bands_, input.silent[t]);
      write_due(false, cursors);
    }
    if (last) finish(cursors);
  }

 private:
  bool detects_speech() const { return suppression_ && suppression_->detects_speech(); }

  Detail detail() const {
    Detail most = suppression_ ? suppression_->detail() : Detail::kBands;
    for (const auto& output : outputs_) most = std::max(most, output->detail());
    return most;
  }

  void analyse(int count, float** cursors) {
    check_for_interrupt();
    const FrameBlock block = framer_.take(count);
    const Spectra& spectra = analyser_.analyse(block);
    if (is_plain_) {
      cursors[0] = static_cast<Features&>(*outputs_[0]).write_plain(spectra, count, cursors[0]);
    } else {
      utterance_.frames.push(block, spectra);
      utterance_.samples = framer_.received();
      write_due(false, cursors);
    }
  }

  void write_due(bool ended, float** cursors) {
    const auto due = [&] { return utterance_.frames.size() - (ended ? 0 : lookahead()); };
    for (int64_t count = due(); count > 0; count = due()) {
      check_for_interrupt();
      const Batch batch = utterance_.frames.pop(std::min<int64_t>(kLanes, count));
      if (suppression_) suppression_->set_gains(batch, utterance_);
      for (size_t i = 0; i < outputs_.size(); ++i) {
        cursors[i] = outputs_[i]->write(batch, utterance_, cursors[i]);
      }
    }
  }

  void finish(float** cursors) {
    if (suppression_) suppression_->finish(utterance_);
    write_due(true, cursors);
    for (size_t i = 0; i < outputs_.size(); ++i) {
      cursors[i] = outputs_[i]->finish(utterance_, cursors[i]);
    }
  }

  int bands_;
  std::optional<Suppression> suppression_;
  std::vector<Cloned<Output>> outputs_;
  bool is_plain_;  // Nothing waits, so the frames skip the queue and its two transpositions.
  Framer framer_;
  Analyser analyser_;
  Utterance utterance_;
};

// Builds one stream, tables and all. Each utterance starts as a copy of it.
class PipelineEngine final : public Engine {
 public:
  explicit PipelineEngine(Plan plan) : plan_(std::move(plan)), prototype_(plan_) {
    for (const auto& output : plan_.outputs) {
      outputs_.push_back({output.first, prototype_.columns(outputs_.size())});
    }
  }

  int bands() const override { return plan_.analysis.bands(); }
  const std::vector<OutputShape>& outputs() const override { return outputs_; }
  int64_t delay() const override { return prototype_.lookahead(); }

  std::unique_ptr<Stream> open(const std::string& key, Decisions speech) const override {
    auto stream = std::make_unique<PipelineStream>(prototype_);
    stream->start(utterance_seed(plan_.enhancement.seed, key), std::move(speech));
    return stream;
  }

 private:
  const Plan plan_;
  const PipelineStream prototype_;
  std::vector<OutputShape> outputs_;
};

}  // namespace frontend::FRONTEND_ISA
