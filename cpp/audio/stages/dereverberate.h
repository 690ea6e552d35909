// Removes late reverberation, a block of frames at a time, from each group of channels that hear
// the same sound. Within a group they are aligned for the prediction, but each keeps its own
// timing.
//
// Only the reverberation is synthesised, and subtracted from the input. The frames overlap, so one
// block's filters fade into the next's.
#pragma once

#include "audio/channel_checks.h"
#include "audio/lag_groups.h"
#include "audio/late_reverberation.h"
#include "audio/stft.h"
#include "simd/denormals.h"

namespace frontend::FRONTEND_ISA {

class Dereverberate final : public Stage {
 public:
  explicit Dereverberate(const Parameters& own)
      : shape_(own),
        stft_(shape_),
        block_(own.whole("block", 1, kLongestBlock)),
        taps_by_channels_(own.row("taps", kMostMicrophones)),
        delay_(own.whole("delay", 1, kMostTaps)),
        iterations_(own.whole("iterations", 1, kMostTaps)),
        frames_per_weight_(own.count("frames_per_weight")) {
    if (!own.has("reach")) return;  // The channels are then taken for a tidy array.
    reach_ = own.whole("reach", 1, block_);
    rate_ = own.exact("rate", 1, ChannelMatch::kHighestRate);
  }

  int start(int channels, const std::string&) override {
    check_microphones(channels);
    check_array_size(channels, rate_);
    tape_ = Tape(channels);
    late_.resize(channels);
    findings_ = Findings(channels);
    if (channels > 1 && reach_ > 0) {
      const int64_t samples = int64_t{block_ + reach_} * shape_.shift;
      match_.emplace(channels, rate_, samples / ChannelMatch::hop_at(rate_) + 1);
    }
    return channels;
  }

  int64_t delay() const override {
    return int64_t{block_ + reach_ - 1} * shape_.shift + shape_.length - 1;
  }

  int64_t push(Rows in, bool last, float* out) override {
    const FlushDenormals guard;
    const int64_t before = written_;
    const auto next_out = [&] { return out + (written_ - before) * channels(); };
    while (in.count > 0) {
      const int64_t due = (next_ + block_ + (match_ ? reach_ : 0)) * shape_.shift;
      const Rows piece = {in.values, std::min(in.count, due - tape_.end())};
      in = {in.values + piece.count * channels(), in.count - piece.count};
      tape_.append(piece);
      if (match_) match_->push(piece, [] {});
      if (tape_.end() == due) run(next_ + block_, next_out());
    }
    const int64_t frames = shape_.total_frames(tape_.end());
    if (last && tape_.end() / shape_.shift >= next_ + block_) run(next_ + block_, next_out());
    if (last && next_ < frames) run(frames, next_out());
    return written_ - before;
  }

  void report(std::vector<Finding>& all) const override { findings_.add_to(all); }

 private:
  static constexpr int kLongestBlock = 1 << 16;
  static constexpr int kMostTaps = 100;

  struct Member {
    int channel;
    int lag;  // In frames, behind the group's earliest.
  };
  using Group = std::vector<Member>;

  int channels() const { return static_cast<int>(late_.size()); }

  // Up to frame `end`. A short last block learns from the frames before it too.
  void run(int64_t end, float* out) {
    const Span taught = {std::clamp<int64_t>(end - block_, 0, next_), end};
    for (const Group& group : find_groups(taught)) run_group(group, taught, out);
    next_ = end;
    written_ = std::clamp<int64_t>(shape_.start(end), 0, tape_.end());
    tape_.forget_before(shape_.start(end - block_ - reach_ - delay_ - kMostTaps));
  }

  // A channel that is silent throughout is a group of its own.
  std::vector<Group> find_groups(Span taught) {
    std::vector<Group> found(channels() + 1);
    std::vector<int> order(channels());
    std::iota(order.begin(), order.end(), 0);
    if (!match_) {
      for (const int c : order) found[sounding({{c, 0}}, taught) ? 0 : c + 1].push_back({c, 0});
      return found;
    }
    const int64_t reach = int64_t{reach_} * shape_.shift;
    LagGroups groups(channels(), reach / match_->hop(), reach);
    groups.update(*match_, match_->held(), order);
    for (const int c : order) {
      const int group = groups.group(c) == LagGroups::kSilent ? c : groups.group(c);
      int earliest = groups.lag(c);
      for (const int other : order) {
        if (groups.group(other) == group) earliest = std::min(earliest, groups.lag(other));
      }
      found[group].push_back({c, (groups.lag(c) - earliest + shape_.shift / 2) / shape_.shift});
      if (groups.lag(c))
        findings_.note(Finding::kShifted, c, written_ / rate_, groups.lag(c) / rate_);
    }
    return found;
  }

  void run_group(const Group& group, Span taught, float* out) {
    const int size = static_cast<int>(group.size());
    if (size == 0) return;
    // In the earliest channel's time, the frames that hold those of them all.
    int latest = 0;
    for (const Member& member : group) latest = std::max(latest, member.lag);
    const int frames = static_cast<int>(taught.size()) + latest;
    const int most_taps = std::clamp<float>(taps_by_channels_[size - 1], 1, kMostTaps);
    const std::vector<int> gaps = find_gaps(group, {taught.end - frames, taught.end}, most_taps);
    // A filter with nearly as many weights as frames could predict the speech itself.
    const int taps =
        std::min<int64_t>(most_taps, sounding(group, taught) / frames_per_weight_ / size);
    const std::vector<int> kinds = to_kinds(gaps, int64_t{taps} * size * frames_per_weight_ / 2);
    LateReverberation reverberation(size, kinds, std::max(taps, 1), delay_);
    const int rows = reverberation.history() + frames;
    Spectrogram spectra(shape_.groups(), rows + 1, size);
    if (taps > 0) {
      for (int i = 0; i < size; ++i) {
        stft_.analyse(tape_, group[i].channel, taught.end - rows + group[i].lag, rows, spectra, i);
      }
      for (int i = 0; i < shape_.groups(); ++i) reverberation.estimate(spectra[i], iterations_);
    }
    const int count = static_cast<int>(taught.end - next_);
    for (int i = 0; i < size; ++i) {
      const auto [channel, lag] = group[i];
      stft_.synthesise(spectra, rows - count - lag, count, i, late_[channel]);
      subtract(channel, count, out + channel);
    }
  }

  // For each frame, a bit for each member that is silent beside the others, there or in the frames
  // that predict it.
  std::vector<int> find_gaps(const Group& group, Span span, int taps) const {
    const int overlap = shape_.length / shape_.shift, reach = delay_ + taps;
    std::vector<int> gaps(span.size());
    for (int64_t t = span.first - reach; t < span.end; ++t) {
      int silent = 0;
      for (size_t i = 0; i < group.size(); ++i)
        silent |= is_silent(group[i].channel, t + group[i].lag) << i;
      if (silent == 0 || silent == (1 << group.size()) - 1) continue;
      for (int64_t at = std::max(t - overlap, span.first); at < std::min(t + reach, span.end);
           ++at) {
        gaps[at - span.first] |= silent;
      }
    }
    return gaps;
  }

  // Numbers the patterns of gaps that at least so many frames have.
  static std::vector<int> to_kinds(const std::vector<int>& gaps, int64_t least) {
    std::vector<int> kinds(gaps.size(), LateReverberation::kTooRare);
    int next = 0;
    for (size_t t = 0; t < gaps.size(); ++t) {
      const size_t first = std::find(gaps.begin(), gaps.end(), gaps[t]) - gaps.begin();
      if (first < t) {
        kinds[t] = kinds[first];
      } else if (std::count(gaps.begin(), gaps.end(), gaps[t]) >= least) {
        kinds[t] = next++;
      }
    }
    return kinds;
  }

  // How many of these frames start with a hop that is not digital silence in every channel.
  int64_t sounding(const Group& group, Span span) const {
    int64_t count = 0;
    for (int64_t t = span.first; t < span.end; ++t) {
      const auto sounds = [&](const Member& member) { return !is_silent(member.channel, t); };
      count += std::any_of(group.begin(), group.end(), sounds);
    }
    return count;
  }

  bool is_silent(int channel, int64_t frame) const {
    return tape_.is_constant(channel, shape_.start(frame), shape_.shift);
  }

  // Digital silence stays, or the other channels would put an echo into one that is unplugged.
  void subtract(int channel, int frames, float* out) const {
    const int64_t origin = shape_.start(next_);
    for (int64_t t = next_; t < next_ + frames; ++t) {
      const float share = is_silent(channel, t) ? 0 : 1;
      const int64_t end = std::min(shape_.start(t + 1), tape_.end());
      for (int64_t n = std::max<int64_t>(shape_.start(t), 0); n < end; ++n, out += channels()) {
        *out = *tape_.at(channel, n) - share * late_[channel][n - origin];
      }
    }
  }

  StftShape shape_;
  Stft stft_;
  int block_;  // In frames.
  const std::vector<float>& taps_by_channels_;
  int delay_;
  int iterations_;
  int frames_per_weight_;
  int reach_ = 0;  // The frames by which one channel of a group may lag another.
  double rate_ = 0;

  Tape tape_;
  std::optional<ChannelMatch> match_;
  Findings findings_;
  std::vector<std::vector<float>> late_;  // Of each channel, from the start of frame next_ on.
  int64_t next_ = 0;
  int64_t written_ = 0;
};

}  // namespace frontend::FRONTEND_ISA
