// The cepstrum of an all-pole model of the auditory spectrum (Hermansky, "Perceptual linear
// predictive (PLP) analysis of speech"), as HTK computes it.
//
// It works a frame at a time in double precision: after suppression the spectrum can span enough
// decades to break Levinson's recursion in floats.
#pragma once

#include "simd/math.h"

namespace frontend::FRONTEND_ISA {

class Plp {
 public:
  explicit Plp(const Analysis& analysis)
      : analysis_(analysis),
        order_(analysis.lpc_order),
        loudness_(analysis.bands()),
        correlation_(order_ + 1),
        predictor_(order_ + 1),
        cepstrum_(order_ + 1) {
    // An inverse DFT of the bands, with the first and the last repeated at 0 and at Nyquist.
    const int bands = analysis.bands();
    auto cosines = std::make_shared<std::vector<double>>();
    for (int lag = 0; lag <= order_; ++lag) {
      for (int m = 0; m < bands; ++m) {
        const double ends = (m == 0) + (m == bands - 1) * (lag % 2 ? -1 : 1);
        cosines->push_back((2 * std::cos(kPi * lag * (m + 1) / (bands + 1)) + ends) /
                           (2 * bands + 2));
      }
    }
    cosines_ = std::move(cosines);
  }

  // Replaces the log bands of `frames` lanes by the log prediction error and `order` cepstra.
  void apply(Lanes& values, int frames) {
    const int bands = analysis_.bands();
    for (int m = 0; m < bands; ++m) {
      const Vec weighted = values[m] + log(splat(analysis_.equal_loudness[m]));
      loudness_[m] = exp(analysis_.loudness_exponent * weighted);
    }
    for (int lane = 0; lane < frames; ++lane) {
      const double* cosine = cosines_->data();
      for (double& correlation : correlation_) {
        correlation = 0;
        for (int m = 0; m < bands; ++m) correlation += *cosine++ * loudness_[m][lane];
      }
      cepstrum_[0] = std::log(solve_predictor());
      for (int n = 1; n <= order_; ++n) {
        double sum = 0;
        for (int i = 1; i < n; ++i) sum += (n - i) * predictor_[i] * cepstrum_[n - i];
        cepstrum_[n] = predictor_[n] + sum / n;
      }
      for (int n = 0; n <= order_; ++n) values[n][lane] = static_cast<float>(cepstrum_[n]);
    }
  }

 private:
  // Levinson and Durbin's recursion. Returns the prediction error.
  double solve_predictor() {
    std::fill(predictor_.begin(), predictor_.end(), 0);
    double error = correlation_[0];
    for (int n = 1; n <= order_; ++n) {
      double residual = correlation_[n];
      for (int i = 1; i < n; ++i) residual -= predictor_[i] * correlation_[n - i];
      const double reflection = residual / error;
      if (!(std::fabs(reflection) < 1)) break;  // A lower order already fits exactly.
      for (int i = 1, j = n - 1; i <= j; ++i, --j) {
        const double low = predictor_[i], high = predictor_[j];
        predictor_[i] = low - reflection * high;
        predictor_[j] = high - reflection * low;
      }
      predictor_[n] = reflection;
      error *= 1 - reflection * reflection;
    }
    return error;
  }

  const Analysis& analysis_;
  int order_;
  std::shared_ptr<const std::vector<double>> cosines_;
  Lanes loudness_;
  std::vector<double> correlation_;
  std::vector<double> predictor_;
  std::vector<double> cepstrum_;
};

}  // namespace frontend::FRONTEND_ISA
