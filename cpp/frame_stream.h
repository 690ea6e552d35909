// All that works on frames:
//
//   samples -> Framer -> Analyser -> FrameQueue -> Suppression (a gain per band) -> each Output
//
// Each channel has all of these to itself, and a ChannelLink then shares their gains.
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
        channels_(first_channel()),
        analyser_(plan.analysis, detail(first().suppression, first().outputs)),
        plain_(is_plain()) {
    if (plan.has_output("speech") && !detects_speech()) {
      refuse_plan("outputs", "have speech, but its method has no detector");
    }
    if (plan.has_output("voice") && !hears_voice()) {
      refuse_plan("outputs", "have voice, but its method does not hear one");
    }
    if (plan.analysis.is_stored &&
        detail(first().suppression, first().outputs) > Detail::kBandPowers) {
      refuse_plan("method", "needs the audio");
    }
    if (plan.analysis.is_stored) silent_below_ = plan.outputs[0].number("silent_below");
    if (plan.has_output("audio") && lookahead() == kWholeUtterance) {
      channels_[0].survey.emplace(plan.analysis, Contents{Detail::kPowerSpectrum, true},
                                  takes_onsets(first().suppression));
    }
  }

  void start(int channels, const std::string& key, Decisions speech) override {
    if (speech && !detects_speech()) throw std::invalid_argument("the method takes no decisions");
    seed_ = utterance_seed(plan_.enhancement.seed, key);
    analyser_.seed(seed_);
    channels_[0].speech = std::move(speech);
    if (channels > 1 && first().suppression && first().suppression->has_gains()) {
      link_.emplace(plan_.analysis, channels, first().suppression->least_lookahead());
    }
    batches_.resize(channels);
    channels_.reserve(channels);
    for (int c = 1; c < channels; ++c) channels_.push_back(channels_[0]);
  }

  int columns(int output) const override { return first().outputs[output]->columns(); }

  // A frame waits for the slowest stage, so that all the outputs keep in step.
  int64_t lookahead() const override {
    int64_t frames = 0;
    for (const Channel& channel : channels_) {
      if (channel.suppression) frames = std::max(frames, channel.suppression->lookahead());
    }
    for (const auto& output : first().outputs) frames = std::max(frames, output->lookahead());
    return frames;
  }

  int64_t most_rows(int output, int64_t count, bool last) const override {
    if (!last && lookahead() == kWholeUtterance) return 0;
    const int64_t arriving = plan_.analysis.is_stored ? count : first().framer.most_ready(count);
    return first().outputs[output]->most_rows(first().frames.size() + arriving);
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
    if (!surveys()) finish_methods();
    write_due(0, cursors);
  }

  void report(std::vector<Finding>& all) const {
    if (link_) link_->report(all);
  }

 private:
  using Outputs = std::vector<Cloned<Output>>;

  using Method = std::optional<Suppression>;

  struct Channel {
    Method suppression;
    Framer framer;
    FrameQueue frames;
    Outputs outputs;
    std::optional<FrameQueue> survey = {};  // For audio whose method needs the whole utterance.
    Decisions speech = {};
  };

  std::vector<Channel> first_channel() const {
    Method method = plan_.enhancement.method.empty() ? Method() : Method(plan_);
    Outputs outputs = make_outputs(plan_);
    FrameQueue frames(plan_.analysis, {detail(method, outputs)}, takes_onsets(method));
    std::vector<Channel> channels;
    channels.push_back(
        {std::move(method), Framer(plan_.analysis), std::move(frames), std::move(outputs)});
    return channels;
  }

  // The channels keep in step, so it stands for them all.
  const Channel& first() const { return channels_[0]; }
  bool detects_speech() const {
    return first().suppression && first().suppression->detects_speech();
  }
  bool hears_voice() const { return first().suppression && first().suppression->hears_voice(); }
  bool surveys() const { return first().survey.has_value(); }
  static bool takes_onsets(const Method& method) { return method && method->takes_onsets(); }

  bool is_plain() const {
    const Parameters& output = plan_.outputs[0];
    return !first().suppression && plan_.outputs.size() == 1 && output.text("name") == "features" &&
           !output.has("noise") && !plan_.analysis.raw_spectrum;
  }

  static Detail detail(const Method& method, const Outputs& outputs) {
    Detail most = method ? method->detail() : Detail::kBands;
    for (const auto& output : outputs) most = std::max(most, output->detail());
    return most;
  }

  Utterance utterance(Channel& channel) const {
    return {channel.survey ? *channel.survey : channel.frames, channel.framer.received(),
            static_cast<int>(channels_.size()), seed_, channel.speech};
  }

  void take_samples(const Samples& input, bool last, float** cursors) {
    const Framer& framer = first().framer;
    for (int64_t offset = 0; offset < input.count; offset += Framer::kPiece) {
      const int count = std::min<int64_t>(Framer::kPiece, input.count - offset);
      for (size_t c = 0; c < channels_.size(); ++c) {
        channels_[c].framer.append(input, offset, count, c);
      }
      if (link_) link_->hear({input.floats + offset * input.channels, count});
      while (!surveys() && framer.ready() >= kLanes) advance(cursors);
    }
    if (last) {
      for (Channel& channel : channels_) channel.framer.finish();
      if (surveys()) survey();
    }
    while ((last || !surveys()) && framer.ready() > 0) advance(cursors);
  }

  // To keep every frame for the synthesis would take six times the memory of this, so the method
  // looks over the powers alone, and the samples are then analysed again.
  void survey() {
    while (first().framer.ready() > 0) {
      analyse([](Channel& channel, const FrameBlock& block, const Spectra& spectra) {
        channel.survey->push(block, spectra);
      });
    }
    for (Channel& channel : channels_) channel.framer.rewind();
    finish_methods();
  }

  void finish_methods() {
    for (Channel& channel : channels_) {
      if (channel.suppression) channel.suppression->finish(utterance(channel));
    }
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
    if (!plain_) write_due(surveys() ? 0 : lookahead(), cursors);
  }

  // The next block of frames, of each channel.
  template <class Take>
  void analyse(Take take) {
    check_for_interrupt();
    const int count = std::min<int64_t>(kLanes, first().framer.ready());
    for (Channel& channel : channels_) {
      const FrameBlock block = channel.framer.take(count);
      take(channel, block, analyser_.analyse(block));
    }
  }

  // Writes all but the latest `waiting` frames. A method's lookahead may fall once it has begun.
  void write_due(int64_t waiting, float** cursors) {
    for (; first().frames.size() > waiting; waiting = std::min(waiting, lookahead())) {
      check_for_interrupt();
      const int count = std::min<int64_t>(kLanes, first().frames.size() - waiting);
      for (size_t c = 0; c < channels_.size(); ++c) {
        Channel& channel = channels_[c];
        batches_[c] = channel.frames.pop(count);
        if (channel.suppression) channel.suppression->set_gains(batches_[c], utterance(channel));
      }
      if (link_) link_->share_gains(batches_, first().suppression->linked_bands());
      if (channels_.size() > 1 && hears_voice()) share_voice(batches_, plan_.analysis);
      float** cursor = cursors;
      for (size_t c = 0; c < channels_.size(); ++c) {
        for (auto& output : channels_[c].outputs) {
          *cursor = output->write(batches_[c], utterance(channels_[c]), *cursor);
          ++cursor;
        }
      }
    }
  }

  const FramePlan& plan_;
  std::vector<Channel> channels_;
  Analyser analyser_;
  bool plain_;  // Nothing waits, so the frames skip the queue and its two transpositions.
  float silent_below_ = 0;  // For stored bands.
  std::optional<ChannelLink> link_;
  std::vector<Batch> batches_;  // Of each channel, the frames that are being written.
  uint64_t seed_ = 0;
};

}  // namespace frontend::FRONTEND_ISA
