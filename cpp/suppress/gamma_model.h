// A band's clean power taken as gamma distributed, with the posterior's mean and variance.
#pragma once

#include "simd/table.h"
#include "suppress/posterior.h"

namespace frontend::FRONTEND_ISA {

class GammaModel : public PosteriorMean {
 protected:
  explicit GammaModel(const FramePlan& plan)
      : PosteriorMean(plan),
        table_([beta = beta_](double u) { return u == 0 ? 0 : shortfall(1 / u, beta); }) {}

  // 1 / alpha: the variance of band m over its squared mean, which is at most 1.
  FRONTEND_INLINE Vec inverse_shape(int m) const {
    const Filterbank::Band& band = filterbank_[m];
    const Vec per_mean = 1.0f / expected_[m];
    Vec sum = {};
    for (int k = band.begin; k < band.end; ++k) {
      const Vec weight = band.weights[k] * per_mean;
      const Vec a = weight * squared_mean_[k], b = weight * variance_[k];
      sum += b * (b + 2.0f * a);
    }
    return sum;
  }

  FRONTEND_INLINE Vec gamma_shortfall(Vec inverse_shape) const { return table_(inverse_shape); }

 private:
  static double shortfall(double alpha, double beta) {
    if (beta > 0) return (std::lgamma(alpha + beta) - std::lgamma(alpha)) / beta - std::log(alpha);
    // psi(alpha) - ln alpha: step up to where the asymptotic series holds.
    double x = alpha, steps = 0;
    for (; x < 20; ++x) steps += 1 / x;
    return std::log(x / alpha) - steps - 1 / (2 * x) - 1 / (12 * x * x) + 1 / (120 * x * x * x * x);
  }

  Table table_;
};

}  // namespace frontend::FRONTEND_ISA
