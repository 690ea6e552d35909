// The output "features" of a stream that takes stored log bands: the same rows, after the gains and
// any power compression.
#pragma once

#include "output/feature_writer.h"
#include "output/output.h"

namespace frontend::FRONTEND_ISA {

class StoredFeatures final : public Output {
 public:
  explicit StoredFeatures(const FramePlan& plan)
      : analysis_(plan.analysis),
        power_exponent_(plan.enhancement.power_exponent),
        enhanced_(analysis_.bands()) {}

  int columns() const override { return analysis_.dimension(); }

  float* write(const Batch& batch, const Utterance&, float* out) override {
    const int energy = analysis_.energy_column;
    for (int lane = 0; lane < batch.size(); ++lane, out += columns()) {
      const Frame& frame = batch[lane];
      const float *const bands = frame.bands.floats(), *const gains = frame.log_gain.floats();
      for (int i = 0; i < enhanced_.size(); ++i) {
        const Vec band = frame.bands[i] + frame.log_gain[i];
        enhanced_[i] = power_exponent_ > 0 ? compress_to_power(band, power_exponent_) : band;
      }
      std::copy_n(enhanced_.floats(), analysis_.bands(), out + (energy == 0));
      if (energy >= 0) {
        out[energy] = static_cast<float>(frame.log_energy[kOutputEnergy] + change(bands, gains));
      }
    }
    return out;
  }

 private:
  // The energy changes by the same ratio as the summed power of the bands. Features finds that from
  // powers, but here there are only their logarithms.
  double change(const float* bands, const float* gains) const {
    double noisy = bands[0], enhanced = noisy + gains[0];
    for (int m = 1; m < analysis_.bands(); ++m) {
      noisy = add_logs(noisy, bands[m]);
      enhanced = add_logs(enhanced, double{bands[m]} + gains[m]);
    }
    return enhanced - noisy;
  }

  static double add_logs(double a, double b) {
    return std::max(a, b) + std::log1p(std::exp(-std::fabs(a - b)));
  }

  const Analysis& analysis_;
  float power_exponent_;
  Row enhanced_;
};

}  // namespace frontend::FRONTEND_ISA
