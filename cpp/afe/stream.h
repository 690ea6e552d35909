// ETSI's advanced front end, ES 202 050, as version 1.1.3 of ETSI's software computes it:
//
//   samples -> (BandSplit) -> FirstStage -> SecondStage -> Cepstrum -> "features"
//                                 `-> Voter -> SpeechFlags ----------> "speech"
//
// It filters the signal between its analyses, so it is no setting of the usual one. The standard
// fixes every table, and of the plan's analysis this reads only the shift, which tells the rate.
// post/afe_derivatives.h is the server's side.
#pragma once

#include "afe/cepstrum.h"
#include "afe/speech_flags.h"
#include "analysis/samples.h"
#include "simd/denormals.h"

namespace frontend::FRONTEND_ISA::afe {

class AdvancedFrontEnd final : public FrameStream {
 public:
  explicit AdvancedFrontEnd(const FramePlan& plan)
      : block_size_(plan.analysis.frame_shift),
        has_c0_(plan.method.flag("c0")),
        has_log_energy_(plan.method.flag("log_energy")),
        has_flag_column_(plan.method.flag("speech_flag")),
        cepstrum_(is_wide()) {
    if (block_size_ != kBlock && !is_wide()) refuse_plan("frame_shift", "must be 80 or 160");
    if (plan.analysis.is_stored) refuse_plan("method", "needs the audio");
    const auto& outputs = plan.outputs;
    if (outputs.size() != 2 || outputs[0].text("name") != "features" ||
        !plan.has_output("speech")) {
      refuse_plan("outputs", "must be features and speech");
    }
  }

  void start(int channels, const std::string&, Decisions speech) override {
    if (channels != 1 || speech) throw std::invalid_argument("afe takes one channel, and no more");
  }

  int columns(int output) const override {
    return output == 0 ? kCepstra + has_c0_ + has_log_energy_ + has_flag_column_ : 1;
  }

  // A plain frame would be whole half a block before its third block is.
  int64_t lookahead() const override {
    return kFrameLag - 1 + has_flag_column_ * SpeechFlags::kLookahead;
  }

  int64_t most_rows(int, int64_t count, bool last) const override {
    return (held_ + count) / block_size_ + last * SpeechFlags::kLookahead;
  }

  void push(const Samples& input, bool last, float** cursors) override {
    const FlushDenormals guard;
    for (int64_t taken = 0; taken < input.count;) {
      check_for_interrupt();
      const int count = std::min<int64_t>(kLanes * block_size_ - held_, input.count - taken);
      read_samples(input, taken, count, 1, input_.data() + held_);
      taken += count;
      held_ += count;
      take_blocks(cursors);
    }
    if (!last) return;
    const int64_t end = blocks_ - kFrameLag;
    for (int64_t frame = end - SpeechFlags::kLookahead; frame < end; ++frame) {
      flags_.take_oldest_again();
      write_flag(frame, cursors);
    }
  }

 private:
  static constexpr int kFrameLag = 2 * kWienerLag + 2;  // A frame reaches into two more blocks.
  static constexpr int kVoteLead = 4;                   // A frame takes this later block's vote.

  bool is_wide() const { return block_size_ == 2 * kBlock; }

  void take_blocks(float** cursors) {
    const auto is_zero = [](float sample) { return sample == 0; };
    const float* next = input_.data();
    int count = held_ / block_size_;
    // Digital silence at the very start gives frames of zeros, and teaches the filters nothing.
    while (blocks_ == 0 && count > 0 && std::all_of(next, next + block_size_, is_zero)) {
      cursors[0] = std::fill_n(cursors[0], columns(0), 0.0f);
      *cursors[1]++ = 0;
      next += block_size_;
      --count;
    }
    if (count > 0) advance(next, {blocks_, count}, cursors);
    blocks_ += count;
    held_ %= block_size_;
    std::memmove(input_.data(), next + count * block_size_, held_ * sizeof(float));
  }

  void advance(const float* samples, Span blocks, float** cursors) {
    if (is_wide()) {
      split_.run(samples, blocks, noisy_.append(blocks.count), upper_.append(blocks.count));
    } else {
      std::copy_n(samples, blocks.count * kBlock, noisy_.append(blocks.count));
    }
    const Span first = blocks.lagging(kWienerLag), second = first.lagging(kWienerLag);
    const Span frames = blocks.lagging(kFrameLag);
    if (first.count) first_stage_.run(noisy_, first, findings_, once_.append(first.count));
    if (second.count) second_stage_.run(once_, second, findings_, twice_.append(second.count));
    if (frames.count) cepstrum_.run(twice_, upper_, frames, findings_, statics_);

    for (int64_t block = first.first; block < first.end(); ++block) {
      const bool vote = voter_.vote(findings_[block]);
      const int64_t frame = block - kVoteLead;
      if (frame < 0) continue;
      if (!has_flag_column_) cursors[0] = write_statics(frame, cursors[0]);
      flags_.take(vote);
      write_flag(frame - SpeechFlags::kLookahead, cursors);
    }
  }

  float* write_statics(int64_t frame, float* out) const {
    const Statics& statics = statics_[frame];
    out = std::copy(statics.cepstra.begin(), statics.cepstra.end(), out);
    if (has_c0_) *out++ = statics.c0;
    if (has_log_energy_) *out++ = statics.log_energy;
    return out;
  }

  void write_flag(int64_t frame, float** cursors) {
    if (frame < 0) return;
    const bool is_speech = flags_.is_speech(frame);
    *cursors[1]++ = is_speech;
    if (!has_flag_column_) return;
    cursors[0] = write_statics(frame, cursors[0]);
    *cursors[0]++ = is_speech;
  }

  int block_size_;
  bool has_c0_, has_log_energy_, has_flag_column_;

  std::array<float, kLanes * 2 * kBlock> input_ = {};
  int held_ = 0;
  int64_t blocks_ = 0;  // Since the first that was not all zeros.

  BandSplit split_;
  FirstStage first_stage_;
  SecondStage second_stage_;
  Cepstrum cepstrum_;
  Voter voter_;
  SpeechFlags flags_;
  Signal noisy_, upper_, once_, twice_;  // The last two have been filtered so many times.
  Recent<Findings> findings_;
  Recent<Statics> statics_;
};

}  // namespace frontend::FRONTEND_ISA::afe
