// A mask for each band, from the subband RNN. The analysis is the network's own, and the result
// is audio.
#pragma once

#include "suppress/subband_rnn/high_bands.h"
#include "suppress/subband_rnn/network.h"
#include "suppress/suppressor.h"

namespace frontend::FRONTEND_ISA {

class SubbandRnn final : public Suppressor {
 public:
  explicit SubbandRnn(const FramePlan& plan)
      : network_(plan.method, std::min(plan.analysis.bands(), subband_rnn::kBands),
                 !only_listens(plan), plan.has_output("voice")),
        lookahead_(network_.lookahead()),
        widths_(widths(plan.analysis)) {
    if (plan.analysis.bands() > subband_rnn::kBands) high_bands_.emplace(widths_);
  }

  Detail detail() const override { return Detail::kBandPowers; }
  int64_t lookahead() const override { return lookahead_; }
  int64_t least_lookahead() const override { return lookahead_; }
  bool hears_voice() const override { return network_.hears_voice(); }
  bool has_gains() const override { return network_.has_gains(); }
  // Above those, a channel with no hiss keeps everything, and would let another's hiss through.
  int linked_bands() const override { return subband_rnn::kBands; }
  bool takes_onsets() const override { return true; }

  void suppress(const Batch& batch, const Utterance& utterance) override {
    const int64_t end = batch[batch.size() - 1].index + 1 + lookahead_;
    while (heard_ < end) {
      const int64_t first = heard_, last = std::min(end, first + kLanes);
      for (; heard_ < last; ++heard_)
        network_.hear(heard_, power(heard_, batch[0], utterance.frames));
      network_.advance(first, last - first);
    }
    for (int lane = 0; lane < batch.size(); ++lane) {
      Frame& frame = batch[lane];
      if (has_gains()) set_gains(frame);
      if (hears_voice()) {
        frame.voice = {network_.voice(frame.index), share(frame), network_.distant(frame.index)};
      }
    }
  }

 private:
  static bool only_listens(const FramePlan& plan) {
    return plan.outputs.size() == 1 && plan.has_output("voice");
  }

  void set_gains(Frame& frame) {
    const int own = std::min(frame.log_gain.size(), subband_rnn::kBands / kLanes);
    std::copy_n(network_.log_gains(frame.index), own, frame.log_gain.data());
    if (high_bands_) high_bands_->set_gains(frame);
  }

  // In bins. A band's power is their mean.
  static std::vector<float> widths(const Analysis& analysis) {
    std::vector<float> found(analysis.bands(), 1);
    const Matrix& bands = analysis.filterbank;
    for (int m = 0; m < bands.rows; ++m) {
      found[m] = bands.columns - std::count(bands.row(m), bands.row(m + 1), 0.0f);
    }
    return found;
  }

  // The power of what the gains keep, over that and the power of what they remove.
  float share(const Frame& frame) const {
    if (!has_gains()) return 1;
    double kept = 0, removed = 0;
    for (int m = 0; m < static_cast<int>(widths_.size()); m += kLanes) {
      const Vec gain = exp(0.5f * frame.log_gain[m / kLanes]), rest = 1.0f - gain;
      const Vec of_voice = frame.band_power[m / kLanes] * gain * gain;
      const Vec of_noise = frame.band_power[m / kLanes] * rest * rest;
      for (int lane = 0; lane < std::min<int>(kLanes, widths_.size() - m); ++lane) {
        kept += widths_[m + lane] * of_voice[lane];
        removed += widths_[m + lane] * of_noise[lane];
      }
    }
    return static_cast<float>(kept / (kept + removed + kLeastPower));
  }

  // Frames before `oldest` that have not been heard were passed over as digital silence.
  static const Row* power(int64_t t, const Frame& oldest, const FrameQueue& frames) {
    const bool sounds = t >= oldest.index && t < frames.end() && !frames[t].silent;
    return sounds ? &frames[t].band_power : nullptr;
  }

  subband_rnn::Network network_;
  int lookahead_;
  std::vector<float> widths_;
  std::optional<subband_rnn::HighBands> high_bands_;
  int64_t heard_ = 0;
};

}  // namespace frontend::FRONTEND_ISA
