// The posterior mean of each clean log band power, as a small network estimates it. The network has
// mel bands of its own; each band of the analysis takes the gain of the power that it covers.
#pragma once

#include "suppress/mel_cnn/network.h"
#include "suppress/suppressor.h"

namespace frontend::FRONTEND_ISA {

class MelCnn final : public Suppressor {
 public:
  explicit MelCnn(const FramePlan& plan)
      : bins_(plan.analysis.bins()),
        own_bands_(own_filterbank(plan)),
        shares_(plan.method.array("shares", plan.analysis.bands(), own_bands_.size())),
        network_(plan.method, own_bands_.size()),
        spectrum_(bins_),
        enhanced_(shares_.size()),
        noisy_(shares_.size()) {}

  Detail detail() const override { return Detail::kPowerSpectrum; }
  int64_t lookahead() const override { return Network::kLookahead; }

  void suppress(const Batch& batch, const Utterance& utterance) override {
    const int64_t end = batch[batch.size() - 1].index + 1 + Network::kLookahead;
    while (heard_ < end) {
      const int count = std::min<int64_t>(kLanes, end - heard_);
      hear(count, batch[0], utterance.frames);
      network_.advance(heard_, count);
      heard_ += count;
    }
    set_gains(batch);
  }

 private:
  using Network = mel_cnn::Network;
  static constexpr int kOwnBands = mel_cnn::kOwnBands;

  // Those of the network's bands that lie below the Nyquist frequency.
  static const Matrix& own_filterbank(const FramePlan& plan) {
    const Matrix& weights =
        plan.method.array("own_bands", Parameters::kAnySize, plan.analysis.bins());
    if (weights.rows < 1 || weights.rows > kOwnBands) {
      refuse_plan("own_bands", "must have 1 to " + std::to_string(kOwnBands) + " rows");
    }
    return weights;
  }

  // Frames before `oldest` that have not been heard were passed over as digital silence.
  void hear(int count, const Frame& oldest, const FrameQueue& frames) {
    RowsIn spectra;
    for (int lane = 0; lane < kLanes; ++lane) {
      const int64_t t = heard_ + lane;
      const bool sounds =
          lane < count && t >= oldest.index && t < frames.end() && !frames[t].silent;
      spectra[lane] = (sounds ? frames[t] : oldest).power.floats();
      network_.sounding().set(t, sounds);
    }
    to_lanes(spectra, bins_, spectrum_);
    for (int band = own_bands_.size(); band < kOwnBands; ++band) power_[band] = splat(1);
    own_bands_.apply(spectrum_, power_);
    RowsOut rows;
    for (int lane = 0; lane < kLanes; ++lane) rows[lane] = network_.power().floats(heard_ + lane);
    to_rows(power_, kOwnBands, rows);
  }

  void set_gains(const Batch& batch) {
    RowsIn powers, gains;
    for (int lane = 0; lane < kLanes; ++lane) {
      powers[lane] = network_.power().floats(batch[lane].index);
      gains[lane] = network_.gains(batch[lane].index);
    }
    to_lanes(powers, kOwnBands, power_);
    to_lanes(gains, kOwnBands, gain_);
    shares_.apply(power_, noisy_);
    for (int band = 0; band < kOwnBands; ++band) power_[band] *= gain_[band];
    shares_.apply(power_, enhanced_);
    for (int m = 0; m < shares_.size(); ++m) {
      // A band that covers no bin is left alone.
      enhanced_[m] = enhanced_[m] > 0.0f ? log(enhanced_[m] / noisy_[m]) : Vec{};
    }
    batch.scatter(enhanced_, &Frame::log_gain);
  }

  int bins_;
  Filterbank own_bands_;
  Filterbank shares_;
  Network network_;
  int64_t heard_ = 0;
  Lanes spectrum_;
  Lanes power_{kOwnBands};
  Lanes gain_{kOwnBands};
  Lanes enhanced_;
  Lanes noisy_;
};

}  // namespace frontend::FRONTEND_ISA
