// Makes a tidy array of a recording's channels, for the stages that work across them.
//
// Late and early channels are shifted to the timing of the first one that is used. One that is no
// working microphone of the array becomes digital silence. If there is no array, but a voice on
// each of several tracks, one channel gets their sum. Each block is judged from the seconds around
// it.
#pragma once

#include "audio/channel_checks.h"
#include "audio/listener.h"
#include "audio/microphone_choice.h"
#include "simd/denormals.h"

namespace frontend::FRONTEND_ISA {

inline Cloned<Stage> make_audio_stage(const Parameters& own);

class Align final : public Stage {
 public:
  // With no "detector", no channel is left out. With "microphones", only those come out.
  explicit Align(const Parameters& own)
      : rate_(own.exact("rate", 1, ChannelMatch::kHighestRate)),
        block_(frames_in(own.exact("block", 1, kLongest))),
        reach_(frames_in(own.exact("reach", 0, kLongest))) {
    for (const Parameters& stage : own.parts("detector")) detector_.add(make_audio_stage(stage));
    for (const Parameters& named : own.parts("microphones")) {
      sources_.push_back(named.whole("channel", 0));
    }
  }

  int start(int channels, const std::string&) override {
    columns_ = channels;
    if (sources_.empty()) {
      sources_.resize(channels);
      std::iota(sources_.begin(), sources_.end(), 0);
    }
    check_channel(*std::max_element(sources_.begin(), sources_.end()), channels);
    check_microphones(size());
    check_array_size(size(), rate_);
    if (size() > 1) state_.emplace(*this);
    return size();
  }

  int64_t delay() const override {
    return std::min((block_ + ahead()) * hop() - 1, kWholeUtterance);
  }

  int64_t push(Rows in, bool last, float* out) override {
    float* const picked = state_ ? picked_.reserve(in.count * size()) : out;
    for (int64_t n = 0; n < in.count; ++n) {
      for (int c = 0; c < size(); ++c) {
        picked[n * size() + c] = in.values[n * columns_ + sources_[c]];
      }
    }
    if (!state_) return in.count;

    const FlushDenormals guard;
    State& s = *state_;
    float* const begin = out;
    s.tape.append({picked, in.count});
    s.match.push({picked, in.count}, [&] {
      if (s.match.held().end < next_ + block_ + ahead()) return;
      judge(s.match.held().end * hop(), false);
      out = write(out);
    });
    while (last && next_ * hop() < s.tape.end()) {
      judge(s.tape.end(), true);
      out = write(out);
    }
    return (out - begin) / size();
  }

  void report(std::vector<Finding>& all) const override {
    const size_t before = all.size();
    if (state_) state_->findings.add_to(all);
    for (size_t i = before; i < all.size(); ++i) all[i].channel = sources_[all[i].channel];
  }

 private:
  static constexpr double kLongest = 120;  // Seconds.

  // All that depends on the number of channels.
  struct State {
    explicit State(const Align& own)
        : tape(own.size()),
          match(own.size(), own.rate_, own.reach_ + own.block_ + own.ahead()),
          groups(own.size(), own.reach_, own.ahead() * own.hop()),
          choice(own.size()),
          findings(own.size()),
          shifts(own.size()),
          order(own.size()) {
      std::iota(order.begin(), order.end(), 0);
      listeners.reserve(own.size());
      for (int c = 0; c < own.size() && !own.detector_.empty(); ++c) {
        listeners.emplace_back(own.detector_, c);
      }
    }

    Tape tape;
    ChannelMatch match;
    LagGroups groups;
    MicrophoneChoice choice;
    Findings findings;
    std::vector<int> shifts;  // In samples.
    std::vector<int> order;   // The channels that have been in use for longest come first.
    std::vector<Listener> listeners;
  };

  int size() const { return static_cast<int>(sources_.size()); }
  int64_t hop() const { return ChannelMatch::hop_at(rate_); }
  int frames_in(double seconds) const {
    return ChannelMatch::kBatch *
           static_cast<int>(std::ceil(seconds * rate_ / hop() / ChannelMatch::kBatch));
  }
  int ahead() const { return 2 * reach_; }  // One channel may be as early as another is late.

  // For the next block, from the samples up to `end`.
  void judge(int64_t end, bool is_last) {
    State& s = *state_;
    const int64_t first = next_ * hop();
    const auto note = [&](Finding::Kind kind, int channel, double amount) {
      s.findings.note(kind, channel, first / rate_, amount);
    };
    const auto has_voice = [&](int c) {
      return s.listeners[c].hears_voice(s.tape, first, end, is_last);
    };
    const Span span = s.match.held();
    s.groups.update(s.match, span, s.order);
    if (!s.listeners.empty()) {
      s.choice.update(s.match, s.groups, span, {next_, next_ + block_}, has_voice, note);
    }

    auto used_end = s.order.begin();
    for (auto at = s.order.begin(); at != s.order.end(); ++at) {
      if (s.choice.is_used(*at)) std::rotate(used_end++, at, at + 1);
    }
    if (next_ == 0) s.groups.time_by(s.order[0], LagGroups::tolerance(s.match));
    for (auto at = s.order.begin(); at != used_end; ++at) {
      const int c = *at;
      // Between tracks, the lag is that of whoever is heard faintly on the other's.
      if (!s.choice.is_track(c)) s.shifts[c] = s.groups.lag(c);
      if (s.shifts[c]) note(Finding::kShifted, c, s.shifts[c] / rate_);
      if (s.choice.is_track(c) && c != s.order[0]) note(Finding::kTrack, c, 0);
    }
  }

  float* write(float* out) {
    State& s = *state_;
    const Span block = {next_, next_ + block_};
    for (int slice = 0; slice < ChannelMatch::kSlices; ++slice) {
      const Span part = block.slice(slice, ChannelMatch::kSlices);
      const int64_t first = part.first * hop();
      const int count = std::clamp<int64_t>(s.tape.end() - first, 0, part.size() * hop());
      float* const samples = shifted_.reserve(count);
      std::fill_n(out, count * size(), 0.0f);
      for (int c = 0; c < size(); ++c) {
        if (!s.choice.is_used(c) || s.choice.drops_out(c, slice)) continue;
        s.tape.read(c, first + s.shifts[c], count, samples);
        const int column = s.choice.is_track(c) ? s.order[0] : c;
        for (int n = 0; n < count; ++n) out[n * size() + column] += samples[n];
      }
      out += count * size();
    }
    next_ = block.end;
    s.tape.forget_before((next_ - ahead()) * hop());
    return out;
  }

  double rate_;
  int block_;  // In the frames of ChannelMatch, and so is the reach.
  int reach_;
  Chain detector_;
  std::vector<int> sources_;  // The column of each channel that comes out.

  int columns_ = 0;
  std::optional<State> state_;
  int64_t next_ = 0;  // The first frame of the next block.
  Scratch picked_;
  Scratch shifted_;
};

}  // namespace frontend::FRONTEND_ISA
