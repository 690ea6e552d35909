// From filterbank outputs and their gains to rows of features.
#pragma once

#include "output/all_pole.h"
#include "simd/transpose.h"

namespace frontend::FRONTEND_ISA {

FRONTEND_INLINE Vec compress_to_power(Vec log_band, float exponent) {
  constexpr float kLargestLogPower = 70;  // Leaves room for the DCT's sum in a float.
  return exp(min(exponent * log_band, kLargestLogPower));
}

class FeatureWriter {
 public:
  explicit FeatureWriter(const FramePlan& plan)
      : analysis_(plan.analysis),
        power_exponent_(plan.enhancement.power_exponent),
        values_(std::max(analysis_.bands(), analysis_.lpc_order + 1)),
        features_(analysis_.dimension()),
        rows_(analysis_.dimension()) {
    if (analysis_.lpc_order > 0) all_pole_.emplace(analysis_);
  }

  // Writes `frames` rows, and returns their end. `log_gain` is a gain in power, or null for none.
  float* write(const Lanes& bands, const Lanes* log_gain, Vec log_energy, int frames, float* out) {
    compress(bands, log_gain);
    if (all_pole_) all_pole_->apply(values_);

    const int dimension = analysis_.dimension();
    if (analysis_.transform.columns == 0 && dimension == analysis_.bands()) {
      if (analysis_.energy_column >= 0) values_[analysis_.energy_column] = log_energy;
      rows_.read(values_);
    } else {
      for (int column = 0, coefficient = 0; column < dimension; ++column) {
        const bool is_energy = column == analysis_.energy_column;
        features_[column] = is_energy ? log_energy : project(coefficient);
        coefficient += !is_energy || analysis_.energy_replaces;
      }
      rows_.read(features_);
    }
    for (int lane = 0; lane < frames; ++lane) out = std::copy_n(rows_.floats(lane), dimension, out);
    return out;
  }

 private:
  // The gain comes after the floor, so that the floor cannot undo a suppression.
  void compress(const Lanes& bands, const Lanes* log_gain) {
    if (analysis_.compress && power_exponent_ == 0 && !log_gain) return take_logs(bands);
    const float gain_exponent = analysis_.use_power ? 1.0f : 0.5f;
    for (int m = 0; m < analysis_.bands(); ++m) {
      const Vec band = max(bands[m], analysis_.band_floor);
      const Vec shift = log_gain ? gain_exponent * (*log_gain)[m] : Vec{};
      if (!analysis_.compress) {
        values_[m] = min(band * exp(shift), std::numeric_limits<float>::max());
      } else if (power_exponent_ > 0) {
        values_[m] = compress_to_power(log(band) + shift, power_exponent_);
      } else {
        values_[m] = log(band) + shift;
      }
    }
  }

  // The usual case, in a loop with nothing to reload or decide.
  void take_logs(const Lanes& bands) {
    const Vec floor = splat(analysis_.band_floor);
    const Vec* const in = bands.data();
    Vec* const out = values_.data();
    const int count = analysis_.bands();
    for (int m = 0; m < count; ++m) out[m] = log(max(in[m], floor));
  }

  FRONTEND_INLINE Vec project(int coefficient) const {
    const Matrix& transform = analysis_.transform;
    if (transform.columns == 0) return values_[coefficient];
    const float* const weights = transform.row(coefficient);
    Vec sum = {};
    for (int i = 0; i < transform.columns; ++i) sum += weights[i] * values_[i];
    return sum;
  }

  const Analysis& analysis_;
  float power_exponent_;
  std::optional<AllPole> all_pole_;
  Lanes values_;
  Lanes features_;
  RowTile rows_;
};

}  // namespace frontend::FRONTEND_ISA
