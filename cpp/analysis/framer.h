// Cuts a stream of samples into frames, keeping only the samples that later frames need.
#pragma once

#include "analysis/samples.h"
#include "simd/transpose.h"

namespace frontend::FRONTEND_ISA {

// Up to kLanes successive frames. Unused lanes repeat the last frame.
struct FrameBlock {
  int64_t first;
  int count;
  RowsIn samples;
  std::array<float, kLanes> preceding;  // The sample before each frame, for pre-emphasis.
  std::array<bool, kLanes> silent;      // All samples are equal.
};

class Framer {
 public:
  // The most samples that one append() takes. Small enough for the cache.
  static constexpr int kPiece = 2048;

  explicit Framer(const Analysis& analysis)
      : analysis_(analysis),
        length_(analysis.frame_length),
        shift_(analysis.frame_shift),
        edge_frames_(analysis.snip_edges ? 0 : length_) {}

  int64_t received() const { return received_; }

  // A bound on ready(), were this many more samples to end the utterance.
  int64_t most_ready(int64_t samples) const { return total_frames(received_ + samples) - next_; }

  // How many frames take() could hand out now.
  int64_t ready() const {
    const int64_t total = total_frames(received_);
    return (finished_ ? total : std::min(total, whole_frames(received_))) - next_;
  }

  // Takes so many of one channel's samples, from `offset` on.
  void append(const Samples& samples, int64_t offset, int count, int channel = 0) {
    make_room(count);
    float* const to = raw_.data() + (received_ - kept_from_);
    read_samples(samples, offset * samples.channels + channel, count, samples.channels, to);
    if (removes_offset()) remove_offset(to, count, filtered_.data() + (received_ - kept_from_));
    received_ += count;
  }

  void finish() { finished_ = true; }

  // Hands the frames out again. None may have been taken before the last append().
  void rewind() { next_ = 0; }

  // The block stays valid until the next call of append() or take().
  FrameBlock take(int count) {
    FrameBlock block{next_, count, {}, {}, {}};
    for (int lane = 0; lane < count; ++lane) {
      const int64_t begin = start(next_++);
      const bool inside = begin >= 0 && begin + length_ <= received_;
      const float* raw = inside ? raw_.data() + (begin - kept_from_) : mirror(begin, lane);
      const float* frame = removes_offset() ? filtered_.data() + (begin - kept_from_) : raw;
      block.samples[lane] = frame;
      block.preceding[lane] = !analysis_.continuous_preemphasis ? frame[0]
                              : begin > 0                       ? frame[-1]
                                                                : 0;
      block.silent[lane] = is_constant(raw);
    }
    for (int lane = count; lane < kLanes; ++lane) block.samples[lane] = block.samples[count - 1];
    return block;
  }

 private:
  static constexpr size_t kMostSpare = 1 << 20;  // Samples of room beyond what is needed.

  // The frames of an utterance of this many samples.
  int64_t total_frames(int64_t samples) const {
    if (analysis_.snip_edges) return whole_frames(samples);
    if (analysis_.cover_edges) return samples > 0 ? (samples + length_ - 1) / shift_ : 0;
    return (samples + (analysis_.centre_on_shifts ? 0 : shift_ / 2)) / shift_;
  }

  int64_t start(int64_t frame) const { return analysis_.frame_start(frame); }

  int64_t whole_frames(int64_t samples) const {
    const int64_t spare = samples - length_ - start(0);
    // The first frame also waits for all that it mirrors.
    return spare < 0 || samples < skipped_in_mirror() - start(0) ? 0 : 1 + spare / shift_;
  }

  // Sound shows at once. Silence has to be read to its end, so that loop has no branch.
  bool is_constant(const float* frame) const {
    if (frame[0] != frame[length_ / 2] || frame[0] != frame[length_ - 1]) return false;
    if (length_ < kLanes) return std::equal(frame + 1, frame + length_, frame);
    IntVec differs = load(frame + length_ - kLanes) != frame[0];
    for (int i = 0; i + kLanes <= length_; i += kLanes) differs |= load(frame + i) != frame[0];
    const IntVec none = {};
    return std::memcmp(&differs, &none, sizeof none) == 0;
  }

  // Kaldi's reflection repeats the sample at the edge, and a centred STFT's does not.
  int skipped_in_mirror() const { return analysis_.centre_on_shifts ? 1 : 0; }

  bool removes_offset() const { return analysis_.offset_pole > 0; }

  void make_room(int count) {
    // Frames are loaded in whole vectors, so a little past their end must be readable.
    if (received_ - kept_from_ + count + kLanes <= static_cast<int64_t>(raw_.size())) return;
    // One more frame length covers what the last frame mirrors, and the preceding sample.
    const int64_t keep_from = std::max(kept_from_, std::min(start(next_), received_) - length_);
    const size_t needed = received_ - keep_from + count + kLanes;
    for (std::vector<float>* buffer : {&raw_, &filtered_}) {
      if (buffer == &filtered_ && !removes_offset()) break;
      if (keep_from > kept_from_) {
        std::copy(buffer->begin() + (keep_from - kept_from_),
                  buffer->begin() + (received_ - kept_from_), buffer->begin());
      }
      buffer->resize(std::max(buffer->size(), needed + std::min(needed, kMostSpare)));
    }
    kept_from_ = keep_from;
  }

  // ETSI's notch at 0 Hz, which runs over the whole signal.
  void remove_offset(const float* from, int count, float* to) {
    double in = last_in_, out = last_out_;
    for (int i = 0; i < count; ++i) {
      out = (from[i] - in) + analysis_.offset_pole * out;
      in = from[i];
      to[i] = static_cast<float>(out);
    }
    last_in_ = in;
    last_out_ = out;
  }

  // A frame that overhangs an end of the signal, continued by reflection.
  const float* mirror(int64_t begin, int lane) {
    float* const frame = edge_frames_.floats(lane);
    const int skipped = skipped_in_mirror();
    const int64_t period = std::max<int64_t>(1, 2 * (received_ - skipped));
    for (int i = 0; i < length_; ++i) {
      int64_t at = begin + i;
      if (at < 0 || at >= received_) at = (at % period + period) % period;
      frame[i] = raw_[(at < received_ ? at : period - 1 + skipped - at) - kept_from_];
    }
    return frame;
  }

  const Analysis& analysis_;
  const int length_;
  const int shift_;
  std::vector<float> raw_;
  std::vector<float> filtered_;
  RowTile edge_frames_;
  int64_t kept_from_ = 0;  // The position of raw_[0] in the signal.
  int64_t received_ = 0;
  int64_t next_ = 0;
  double last_in_ = 0;
  double last_out_ = 0;
  bool finished_ = false;
};

}  // namespace frontend::FRONTEND_ISA
