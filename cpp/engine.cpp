#include "engine.h"

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "audio/same_length.h"
#include "post/steps.h"

namespace frontend {
namespace {

// So many samples, of all channels, go through the audio stages at a time. No second copy of a long
// recording is then held.
constexpr int64_t kPiece = 1 << 17;
constexpr int kMostChannels = 256;

std::optional<FramePlan> frame_plan_of(const Parameters& plan) {
  if (!plan.has("frames")) return std::nullopt;
  return FramePlan(plan.part("frames"));
}

}  // namespace

Stream::Stream(const Parameters& plan, const FramePlan* frame_plan, const InstructionSet& set)
    : read_samples_(set.read_samples),
      takes_rows_(plan.flag("takes_rows")),
      steps_(make_steps(plan.parts("steps"))) {
  for (const Parameters& stage : plan.parts("stages")) audio_.add(set.make_audio_stage(stage));
  if (frame_plan) frames_.emplace(set.make_frame_stream(*frame_plan));
  if (takes_rows_ && !audio_.empty()) refuse_plan("stages", "need audio, but it takes rows");
  if (frame_plan && frame_plan->analysis.is_stored != takes_rows_) {
    refuse_plan("is_stored", "must go with takes_rows");
  }
  if (frame_plan) last_output_ = static_cast<int>(frame_plan->outputs.size()) - 1;
  if (plan.has("voice")) {
    voice_.emplace(plan.part("voice"));
    const bool is_alone = plan.part("voice").flag("alone");
    if (audio_.empty() || (is_alone && (frame_plan || !steps_.empty()))) {
      refuse_plan("voice", "needs a denoiser, and if it is alone, nothing more");
    }
    last_output_ += !is_alone;
  }
}

void Stream::start(StreamOptions options) {
  auto& [channels, key, speech, same_length] = options;
  if (channels < 1 || (channels > kMostChannels && !takes_rows_)) {
    throw std::invalid_argument("a stream takes from 1 to " + std::to_string(kMostChannels) +
                                " channels, not " + std::to_string(channels));
  }
  if (same_length) {
    if (frames_ || takes_rows_ || is_voice(0)) {
      throw std::invalid_argument("same_length is only for a plan that gives audio");
    }
    Cloned<Stage> whole = Cloned<Stage>::make<SameLength>(audio_);
    if (voice_) voice_->follow_silence(audio_.delay());
    audio_.clear();
    audio_.add(std::move(whole));
  }
  channels_ = channels;
  columns_before_steps_ = audio_.start(channels, key);
  if (voice_) voice_->start(audio_.voices());
  if (frames_) {
    const int wanted = takes_rows_ ? (*frames_)->columns(0) : 1;
    if (columns_before_steps_ != wanted) {
      throw std::invalid_argument("the analysis takes " + std::to_string(wanted) +
                                  " channel(s), but gets " + std::to_string(columns_before_steps_));
    }
    (*frames_)->start(1, key, std::move(speech));
    columns_before_steps_ = (*frames_)->columns(0);
  }
  columns_ = steps_.start(columns_before_steps_, key);
}

std::vector<Finding> Stream::findings() const {
  std::vector<Finding> all;
  audio_.report(all);
  return all;
}

int Stream::columns(int output) const {
  if (is_voice(output)) return voice_->columns();
  return output > 0 ? (*frames_)->columns(output) : columns_;
}

int64_t Stream::most_before_steps(int output, int64_t count, bool last) const {
  count = audio_.most_rows(count, last);
  return frames_ ? (*frames_)->most_rows(output, count, last) : count;
}

int64_t Stream::most_rows(int output, int64_t count, bool last) const {
  if (has_ended_) return 0;
  if (is_voice(output)) return voice_->most_rows(audio_.most_rows(count, last));
  count = most_before_steps(output, count, last);
  return output > 0 ? count : steps_.most_rows(count, last);
}

void Stream::push(const Samples& input, bool last, float** cursors) {
  if (std::exchange(has_ended_, true)) {
    throw std::invalid_argument("the stream has ended; open a new one");
  }
  if (input.channels != channels_ || (takes_rows_ && input.integers)) {
    throw std::invalid_argument("the input does not have the stream's channels or type");
  }
  if (takes_rows_ && !frames_) {
    cursors[0] += steps_.push({input.floats, input.count}, last, cursors[0]) * columns_;
  } else if (steps_.empty()) {
    run_before_steps(input, last, cursors);
  } else {
    // The steps run once a push, since a sliding window costs its length each time.
    const int64_t room = most_before_steps(0, input.count, last) * columns_before_steps_;
    float* const rows = before_steps_.reserve(room);
    float* const out = std::exchange(cursors[0], rows);
    run_before_steps(input, last, cursors);
    const int64_t count = (cursors[0] - rows) / columns_before_steps_;
    cursors[0] = out + steps_.push({rows, count}, last, out) * columns_;
  }
  has_ended_ = last;
}

void Stream::run_before_steps(const Samples& input, bool last, float** cursors) {
  if (frames_ && audio_.empty()) return (*frames_)->push(input, last, cursors);
  const int64_t piece = std::max<int64_t>(1, kPiece / channels_);
  for (int64_t first = 0; first == 0 || first < input.count; first += piece) {
    const int64_t count = std::min(piece, input.count - first);
    const bool ends = last && first + count == input.count;
    float* const samples = samples_.reserve(count * channels_);
    read_samples_(input, first * channels_, static_cast<int>(count * channels_), 1, samples);
    const bool is_final = !frames_ && !is_voice(0);
    const int64_t room = audio_.most_rows(count, ends) * (frames_ ? 1 : columns_before_steps_);
    float* const to = is_final ? cursors[0] : processed_.reserve(room);
    const int64_t given = audio_.push({samples, count}, ends, to);
    if (is_final) cursors[0] += given * columns_before_steps_;
    if (frames_) (*frames_)->push({nullptr, to, given}, ends, cursors);
    if (voice_) {
      cursors[last_output_] = voice_->push(audio_.voice(), given, ends, cursors[last_output_]);
    }
  }
}

Engine::Engine(Parameters plan, const InstructionSet& set)
    : plan_(std::move(plan)),
      frame_plan_(frame_plan_of(plan_)),
      prototype_(plan_, frame_plan_ ? &*frame_plan_ : nullptr, set) {
  if (frame_plan_) {
    for (const Parameters& output : frame_plan_->outputs) outputs_.push_back(output.text("name"));
  } else if (!prototype_.is_voice(0)) {
    outputs_.push_back(prototype_.takes_rows_ ? "features" : "audio");
  }
  if (has_voice()) outputs_.push_back("voice");
}

int64_t Engine::delay() const {
  int64_t rows = prototype_.audio_.delay();
  if (prototype_.is_voice(0) && rows < kWholeUtterance) rows = prototype_.voice_->delay(rows);
  if (frame_plan_ && rows < kWholeUtterance) {
    const int shift = frame_plan_->analysis.frame_shift;
    rows = (rows + shift - 1) / shift + (*prototype_.frames_)->lookahead();
  }
  return std::min(rows + prototype_.steps_.delay(), kWholeUtterance);
}

std::unique_ptr<Stream> Engine::open(StreamOptions options) const {
  auto stream = std::make_unique<Stream>(prototype_);
  stream->start(std::move(options));
  return stream;
}

}  // namespace frontend
