// The output "noise": the features of a tracker's estimate, for pictures and trained mappings. They
// are those of each frame, under the gain that would turn it into the estimate.
//
// The tracker is the output's own, since a mapping may need another than the method's, or the
// method may have none.
#pragma once

#include "output/features.h"
#include "suppress/bin_gain.h"

namespace frontend::FRONTEND_ISA {

class NoiseFeatures final : public Features {
 public:
  NoiseFeatures(const FramePlan& plan, const Parameters& tracking)
      : Features(plan),
        quantity_(quantity(tracking)),
        noise_(plan, tracking, quantity_),
        ratio_(plan.analysis),
        band_rows_(plan.analysis.bands()),
        band_gains_(plan.analysis.bands()) {}

  Detail detail() const override { return Detail::kPowerSpectrum; }
  int64_t lookahead() const override { return noise_.lookahead(); }

  float* write(const Batch& batch, const Utterance& utterance, float* out) override {
    IntVec silent = {};
    for (int lane = 0; lane < batch.size(); ++lane) {
      silent[lane] = batch[lane].silent;
      if (!silent[lane]) track(batch[lane], utterance.frames, lane);
    }
    if (!is_per_bin()) band_rows_.write(batch.size(), band_gains_);
    Lanes& log_gain = is_per_bin() ? ratio_.log_gains(batch) : band_gains_;
    // Digital silence is left as it is, and teaches the tracker nothing.
    for (int m = 0; m < log_gain.size(); ++m) log_gain[m] = silent != 0 ? Vec{} : log_gain[m];
    return write_with(batch, &log_gain, out);
  }

 private:
  static Quantity quantity(const Parameters& tracking) {
    const std::string name = tracking.choice("tracks", {"bins", "bands", "squared-bands"});
    return name == "bins"    ? Quantity::kBinPower
           : name == "bands" ? Quantity::kBandPower
                             : Quantity::kSquaredBandPower;
  }

  bool is_per_bin() const { return quantity_ == Quantity::kBinPower; }

  void track(const Frame& frame, const FrameQueue& frames, int lane) {
    const Row& noise = noise_.update(frame, frames);
    for (int i = 0; i < noise.size(); ++i) {
      if (is_per_bin()) {
        ratio_.enhanced_power(lane)[i] = noise[i];
      } else {
        const bool squared = quantity_ == Quantity::kSquaredBandPower;
        const Vec power = squared ? sqrt(noise[i]) / kScaleBeforeSquaring : noise[i];
        band_rows_[lane][i] = log(max(power, kLeastPower) / frame.band_power[i]);
      }
    }
  }

  Quantity quantity_;
  NoiseEstimate noise_;
  BandRatio ratio_;
  RowTile band_rows_;
  Lanes band_gains_;
};

// The output "features" as some mappings take it: each row is followed by the noise's.
class FeaturesBesideNoise final : public Output {
 public:
  FeaturesBesideNoise(const FramePlan& plan, const Parameters& tracking)
      : features_(plan), noise_(plan, tracking), rows_(kLanes * columns()) {}

  int columns() const override { return 2 * features_.columns(); }
  Detail detail() const override { return noise_.detail(); }
  int64_t lookahead() const override { return noise_.lookahead(); }

  float* write(const Batch& batch, const Utterance& utterance, float* out) override {
    const int width = features_.columns();
    float* const noise = features_.write(batch, utterance, rows_.data());
    noise_.write(batch, utterance, noise);
    for (int lane = 0; lane < batch.size(); ++lane) {
      out = std::copy_n(rows_.data() + lane * width, width, out);
      out = std::copy_n(noise + lane * width, width, out);
    }
    return out;
  }

 private:
  Features features_;
  NoiseFeatures noise_;
  std::vector<float> rows_;
};

}  // namespace frontend::FRONTEND_ISA
