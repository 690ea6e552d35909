// All that works on frames:
//
//   samples -> Framer -> Analyser -> FrameQueue -> Suppression (a gain per band) -> each Output
//
// Several channels are linked. The method hears them all through the last, whose gains the rest
// take.
#pragma once

#include "analysis/channel_link.h"
#include "output/outputs.h"
#include "simd/denormals.h"
#include "suppress/suppression.h"

namespace frontend::FRONTEND_ISA {

class VectorFrameStream final : public FrameStream {
 public:
  explicit VectorFrameStream(const FramePlan& plan)
      : plan_(plan),
        suppression_(plan.enhancement.method.empty() ? std::optional<Suppression>()
                                                     : std::optional<Suppression>(plan)),
        channels_(first_channel()),
        analyser_(plan.analysis, detail(channels_[0].outputs)),
        plain_(is_plain()) {
    if (plan.has_output("speech") && !detects_speech()) {
      refuse_plan("outputs", "have speech, but its method has no detector");
    }
    if (plan.has_output("voice") && !(suppression_ && suppression_->hears_voice())) {
      refuse_plan("outputs", "have voice, but its method does not hear one");
    }
    if (plan.analysis.is_stored && detail(channels_[0].outputs) > Detail::kBandPowers) {
      refuse_plan("method", "needs the audio");
    }
    if (plan.analysis.is_stored) silent_below_ = plan.outputs[0].number("silent_below");
    if (plan.has_output("audio") && lookahead() == kWholeUtterance) {
      survey_.emplace(plan.analysis, Contents{Detail::kPowerSpectrum, true}, takes_onsets());
    }
  }

  void start(int channels, const std::string& key, Decisions speech) override {
    if (speech && !detects_speech()) throw std::invalid_argument("the method takes no decisions");
    seed_ = utterance_seed(plan_.enhancement.seed, key);
    analyser_.seed(seed_);
    speech_ = std::move(speech);
    if (channels > 1) link_.emplace(plan_.analysis, channels);
    channels_.reserve(channels);
    for (int c = 1; c < channels; ++c) channels_.push_back(channels_[0]);
  }

  int columns(int output) const override { return heard().outputs[output]->columns(); }

  // A frame waits for the slowest stage, so that all the outputs keep in step.
  int64_t lookahead() const override {
    int64_t frames = suppression_ ? suppression_->lookahead() : 0;
    for (const auto& output : heard().outputs) frames = std::max(frames, output->lookahead());
    return frames;
  }

  int64_t most_rows(int output, int64_t count, bool last) const override {
    if (!last && lookahead() == kWholeUtterance) return 0;
    const int64_t arriving = plan_.analysis.is_stored ? count : heard().framer.most_ready(count);
    return heard().outputs[output]->most_rows(heard().frames.size() + arriving);
  }

  void push(const Samples& input, bool last, float** cursors) override {
    const FlushDenormals guard;
    if (plan_.analysis.is_stored) {
      for (int64_t t = 0; t < input.count; ++t) {
        channels_[0].frames.push_stored(input.floats + t * input.channels, silent_below_);
        write_due(lookahead(), cursors);
      }
    } else {
      take_samples(input, last, cursors);
    }
    if (!last) return;
    if (suppression_ && !survey_) suppression_->finish(utterance());
    write_due(0, cursors);
  }

 private:
  using Outputs = std::vector<Cloned<Output>>;

  struct Channel {
    Framer framer;
    FrameQueue frames;
    Outputs outputs;
  };

  std::vector<Channel> first_channel() const {
    Outputs outputs = make_outputs(plan_);
    FrameQueue frames(plan_.analysis, {detail(outputs)}, takes_onsets());
    std::vector<Channel> channels;
    channels.push_back({Framer(plan_.analysis), std::move(frames), std::move(outputs)});
    return channels;
  }

  const Channel& heard() const { return channels_.back(); }
  bool detects_speech() const { return suppression_ && suppression_->detects_speech(); }
  bool takes_onsets() const { return suppression_ && suppression_->takes_onsets(); }

  bool is_plain() const {
    const Parameters& output = plan_.outputs[0];
    return !suppression_ && plan_.outputs.size() == 1 && output.text("name") == "features" &&
           !output.has("noise") && !plan_.analysis.raw_spectrum;
  }

  Detail detail(const Outputs& outputs) const {
    Detail most = suppression_ ? suppression_->detail() : Detail::kBands;
    for (const auto& output : outputs) most = std::max(most, output->detail());
    return most;
  }

  Utterance utterance() {
    const int channels = static_cast<int>(channels_.size());
    return {survey_ ? *survey_ : heard().frames, heard().framer.received(), channels, seed_,
            speech_};
  }

  void take_samples(const Samples& input, bool last, float** cursors) {
    const Framer& framer = heard().framer;
    for (int64_t offset = 0; offset < input.count; offset += Framer::kPiece) {
      const int count = std::min<int64_t>(Framer::kPiece, input.count - offset);
      for (size_t c = 0; c < channels_.size(); ++c) {
        channels_[c].framer.append(input, offset, count, c);
      }
      while (!survey_ && framer.ready() >= kLanes) advance(cursors);
    }
    if (last) {
      for (Channel& channel : channels_) channel.framer.finish();
      if (survey_) survey();
    }
    while ((last || !survey_) && framer.ready() > 0) advance(cursors);
  }

  // To keep every frame for the synthesis would take six times the memory of this, so the method
  // looks over the powers alone, and the samples are then analysed again.
  void survey() {
    while (heard().framer.ready() > 0) {
      analyse([&](Channel& channel, const FrameBlock& block, const Spectra& spectra) {
        if (&channel == &heard()) survey_->push(block, spectra);
      });
    }
    for (Channel& channel : channels_) channel.framer.rewind();
    suppression_->finish(utterance());
  }

  void advance(float** cursors) {
    analyse([&](Channel& channel, const FrameBlock& block, const Spectra& spectra) {
      if (plain_) {
        Features& features = static_cast<Features&>(*channel.outputs[0]);
        cursors[0] = features.write_plain(spectra, block.count, cursors[0]);
      } else {
        channel.frames.push(block, spectra);
      }
    });
    if (!plain_) write_due(survey_ ? 0 : lookahead(), cursors);
  }

  // The next block of frames, of each channel.
  template <class Take>
  void analyse(Take take) {
    check_for_interrupt();
    const int count = std::min<int64_t>(kLanes, heard().framer.ready());
    for (Channel& channel : channels_) {
      FrameBlock block = channel.framer.take(count);
      Spectra& spectra = analyser_.analyse(block);
      if (link_) link_->add(block, spectra);
      take(channel, block, spectra);
    }
  }

  // Writes all but the latest `waiting` frames. A method's lookahead may fall once it has begun.
  void write_due(int64_t waiting, float** cursors) {
    for (; heard().frames.size() > waiting; waiting = std::min(waiting, lookahead())) {
      check_for_interrupt();
      const int count = std::min<int64_t>(kLanes, heard().frames.size() - waiting);
      const Utterance known = utterance();
      const Batch gained = channels_.back().frames.pop(count);
      if (suppression_) suppression_->set_gains(gained, known);
      float** cursor = cursors;
      for (Channel& channel : channels_) {
        const Batch batch = &channel == &heard() ? gained : with_gains(channel.frames, gained);
        for (auto& output : channel.outputs) {
          *cursor = output->write(batch, known, *cursor);
          ++cursor;
        }
      }
    }
  }

  static Batch with_gains(FrameQueue& frames, const Batch& gained) {
    const Batch batch = frames.pop(gained.size());
    for (int lane = 0; lane < batch.size(); ++lane) batch[lane].log_gain = gained[lane].log_gain;
    return batch;
  }

  const FramePlan& plan_;
  std::optional<Suppression> suppression_;
  std::vector<Channel> channels_;
  Analyser analyser_;
  bool plain_;  // Nothing waits, so the frames skip the queue and its two transpositions.
  float silent_below_ = 0;  // For stored bands.
  std::optional<ChannelLink> link_;
  std::optional<FrameQueue> survey_;  // For audio whose method needs the whole utterance.
  uint64_t seed_ = 0;
  Decisions speech_;
};

}  // namespace frontend::FRONTEND_ISA
