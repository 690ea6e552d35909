// The output "audio": the samples after the method's gains, by weighted overlap-add. A row each.
//
// What is synthesised is the part that the gains remove, and that is subtracted from the input. So
// where every gain is 1 the input comes back bit for bit, not just to within rounding.
#pragma once

#include "output/output.h"

namespace frontend::FRONTEND_ISA {

class Audio final : public Output {
 public:
  // `own` has the synthesis window, and unless each bin is a band, the bins' weights on the bands.
  Audio(const FramePlan& plan, const Parameters& own)
      : analysis_(plan.analysis),
        window_(own.row("window", analysis_.frame_length)),
        fft_(analysis_.fft_size),
        band_loss_(analysis_.bands()),
        bin_loss_(analysis_.bins()),
        real_(analysis_.bins()),
        imaginary_(analysis_.bins()),
        scratch_(analysis_.fft_size),
        frames_(analysis_.fft_size),
        rows_(analysis_.frame_length),
        removed_(analysis_.frame_length) {
    if (!analysis_.cover_edges) refuse_plan("outputs", "have audio, which needs cover_edges");
    if (analysis_.filterbank.columns > 0) {
      spread_.emplace(own.array("spread", analysis_.bins(), analysis_.bands()));
    }
  }

  int columns() const override { return 1; }
  Detail detail() const override { return Detail::kSamples; }
  int64_t most_rows(int64_t frames) const override { return frames * analysis_.frame_shift; }

  float* write(const Batch& batch, const Utterance& utterance, float* out) override {
    synthesise_removed(batch);
    const int length = analysis_.frame_length, shift = analysis_.frame_shift;
    float* const removed = removed_.data();
    for (int lane = 0; lane < batch.size(); ++lane) {
      const float* const frame = rows_.floats(lane);
      for (int i = 0; i < length; ++i) removed[i] += frame[i];
      out = write_hop(batch[lane], utterance, out);
      std::fill(std::copy(removed + shift, removed + length, removed), removed + length, 0.0f);
    }
    return out;
  }

 private:
  void synthesise_removed(const Batch& batch) {
    batch.gather(&Frame::log_gain, band_loss_);
    for (int m = 0; m < analysis_.bands(); ++m) band_loss_[m] = 1.0f - exp(0.5f * band_loss_[m]);
    if (spread_) spread_->apply(band_loss_, bin_loss_);
    batch.gather(&Frame::real, real_);
    batch.gather(&Frame::imaginary, imaginary_);
    const float* const window = window_.data();
    const int length = analysis_.frame_length;
    Vec* const frames = frames_.data();
    fft_.invert(real_, imaginary_, spread_ ? bin_loss_ : band_loss_, scratch_, [=](int n, Vec x) {
      if (n < length) frames[n] = x * window[n];
    });
    rows_.read(frames_);
  }

  // No later frame overlaps this one's first `frame_shift` samples, so they are final.
  float* write_hop(const Frame& frame, const Utterance& utterance, float* out) const {
    const int shift = analysis_.frame_shift;
    const int64_t start = analysis_.frame_start(frame.index);
    const int64_t begin = std::max<int64_t>(0, -start);
    const int64_t end = std::min<int64_t>(shift, utterance.samples - start);
    const float* const input = frame.hop.floats();
    // Otherwise the gains would smear a neighbouring sound into digital silence.
    const bool silent = std::equal(input + 1, input + shift, input);
    const float* const removed = removed_.data();
    const int stride = utterance.channels;  // Their samples are interleaved.
    for (int64_t i = begin; i < end; ++i, out += stride) {
      *out = silent ? input[i] : input[i] - removed[i];
    }
    return out;
  }

  const Analysis& analysis_;
  const std::vector<float>& window_;
  std::optional<Filterbank> spread_;
  RealFft fft_;
  Lanes band_loss_;  // One less the gain in amplitude.
  Lanes bin_loss_;
  Lanes real_;
  Lanes imaginary_;
  Lanes scratch_;
  Lanes frames_;
  RowTile rows_;
  std::vector<float> removed_;  // From the start of the next frame on.
};

}  // namespace frontend::FRONTEND_ISA
