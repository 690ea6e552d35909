// The MMSE estimate of a spectral amplitude whose square has a gamma prior of shape nu:
//
//   gain = g Gamma(nu + 1/2) / (Gamma(nu) sqrt(v)) M(1/2 - nu; 1; -v) / M(1 - nu; 1; -v),
//
// with g = xi / (nu + xi), v = g zeta, and M Kummer's function.
#pragma once

#include "simd/table.h"
#include "suppress/bin_gain.h"

namespace frontend::FRONTEND_ISA {

class AmplitudeGain : public SnrGain<AmplitudeGain> {
 public:
  FRONTEND_INLINE Vec squared_gain(const Snr& snr) const {
    const Vec g = snr.prior / (shape_ + snr.prior);
    const Vec v = max(g * snr.posterior, 1e-30f);
    return g * g * table_(kKnee / (kKnee + v)) * ((1.0f + v) / v);
  }

 protected:
  AmplitudeGain(const FramePlan& plan, double shape)
      : SnrGain(plan),
        shape_(static_cast<float>(shape)),
        table_([shape](double u) { return u == 0 ? 1 : tabulated(shape, kKnee * (1 / u - 1)); }) {}

 private:
  static constexpr float kKnee = 2;  // Half of the table covers v up to here.

  // The squared gain over g^2 (1 + v) / v, which is bounded, and tends to 1 as v grows.
  static double tabulated(double shape, double v) {
    // By Kummer's transformation the ratio is M(nu + 1/2; 1; v) / M(nu; 1; v), whose series have
    // only positive terms. Rescaling each step keeps the lower sum at 1.
    double upper_term = 1, lower_term = 1, ratio = 1;
    for (int n = 0; n < v || upper_term > 1e-12; ++n) {
      const double common = v / ((n + 1.0) * (n + 1.0));
      upper_term *= (shape + 0.5 + n) * common;
      lower_term *= (shape + n) * common;
      const double lower_sum = 1 + lower_term;
      ratio = (ratio + upper_term) / lower_sum;
      upper_term /= lower_sum;
      lower_term /= lower_sum;
    }
    const double amplitude = std::tgamma(shape + 0.5) / std::tgamma(shape) * ratio;
    return amplitude * amplitude / (1 + v);
  }

  float shape_;
  Table table_;
};

}  // namespace frontend::FRONTEND_ISA
