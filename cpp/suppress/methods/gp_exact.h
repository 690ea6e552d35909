// The value that gp-draw converges to, without sampling.
//
// With a and b a bin's weighted squared mean and variance over E[Y], Z = Y / E[Y] has the Laplace
// transform L(t) = prod exp(-t a / (1 + t b)) / (1 + t b). The gamma model's is
// G(t) = (1 + t / alpha)^-alpha, and integrating over t > 0,
//
//   E[ln Z]   = the model's + integral (G - L) / t
//   E[Z^beta] = the model's + beta / Gamma(1 - beta) integral (G - L) / t^(1 + beta).
//
// The two transforms agree to second order, so the integrand is small and smooth.
#pragma once

#include "suppress/gamma_model.h"

namespace frontend::FRONTEND_ISA {

class GpExact final : public GammaModel {
 public:
  explicit GpExact(const FramePlan& plan) : GammaModel(plan) {
    // A double-exponential rule. Eight nodes err by 2e-4 where a few bins dominate; these by 3e-5.
    constexpr double kFirst = -1.6, kStep = 0.4, kStretch = 1.3;
    const double factor = beta_ == 0 ? 1 : beta_ < 1 ? beta_ / std::tgamma(1.0 - beta_) : 0;
    for (int j = 0; j < kNodes; ++j) {
      const double q = kFirst + kStep * j, t = std::exp(1 + kStretch * std::sinh(q));
      nodes_[j] = static_cast<float>(t);
      weights_[j] =
          static_cast<float>(factor * kStep * kStretch * std::cosh(q) * std::pow(t, -beta_));
    }
  }

 private:
  static constexpr int kNodes = 12;
  static constexpr int kTogether = 4;  // As many as stay in registers.

  void find_shortfall(const Batch&, const Utterance&, Lanes& shortfall) override {
    for (int m = 0; m < filterbank_.size(); ++m) {
      const Vec spread = inverse_shape(m);
      Vec integral = {};
      for (int first = 0; first < kNodes; first += kTogether)
        integral += integrate(m, spread, first);
      const Vec model = gamma_shortfall(spread);
      shortfall[m] = beta_ == 0 ? model + integral : log(exp(beta_ * model) + integral) / beta_;
    }
  }

  FRONTEND_INLINE Vec integrate(int m, Vec spread, int first_node) const {
    const Filterbank::Band& band = filterbank_[m];
    const float* const t = nodes_.data() + first_node;
    const Vec per_mean = 1.0f / expected_[m];
    // The product is of reciprocals, which can only fade to zero; of 1 + t b, it would overflow.
    Vec sum[kTogether] = {}, product[kTogether];
    for (int j = 0; j < kTogether; ++j) product[j] = splat(1);
    for (int k = band.begin; k < band.end; ++k) {
      const Vec weight = band.weights[k] * per_mean;
      const Vec a = weight * squared_mean_[k], b = weight * variance_[k];
      for (int j = 0; j < kTogether; ++j) {
        const Vec reciprocal = 1.0f / (1.0f + t[j] * b);
        sum[j] += a * reciprocal;
        product[j] *= reciprocal;
      }
    }
    Vec integral = {};
    for (int j = 0; j < kTogether; ++j) {
      const Vec model = exp(-t[j] * log1p_over(t[j] * spread));
      integral += weights_[first_node + j] * (model - product[j] * exp(-t[j] * sum[j]));
    }
    return integral;
  }

  // ln(1 + x) / x. Dividing by what was really added to 1 cancels the rounding of that sum.
  static FRONTEND_INLINE Vec log1p_over(Vec x) {
    const Vec sum = 1.0f + x;
    return sum == 1.0f ? sum : log(sum) / (sum - 1.0f);
  }

  std::array<float, kNodes> nodes_;
  std::array<float, kNodes> weights_;
};

}  // namespace frontend::FRONTEND_ISA
