// The cepstrum of an all-pole model of the auditory spectrum (Hermansky, "Perceptual linear
// predictive (PLP) analysis of speech"), as HTK and Kaldi compute it.
//
// It works in double precision: after suppression the spectrum can span enough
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

  // Replaces the log bands by the log prediction error and `order` cepstra.
  void apply(Lanes& values) {
    for (int m = 0; m < analysis_.bands(); ++m) {
      const Vec weighted = values[m] + log(splat(analysis_.equal_loudness[m]));
      const Vec loudness = exp(analysis_.loudness_exponent * weighted);
      for (int lane = 0; lane < kLanes; ++lane) loudness_[m][lane] = loudness[lane];
    }
    correlate();
    const Doubles error = solve_predictor();
    for (int lane = 0; lane < kLanes; ++lane) {
      values[0][lane] = std::max<float>(std::log(error[lane]), analysis_.least_log_error);
    }
    for (int n = 1; n <= order_; ++n) {
      Doubles sum = {};
      for (int i = 1; i < n; ++i) {
        each(
            [&](int lane) { sum[lane] += (n - i) * predictor_[i][lane] * cepstrum_[n - i][lane]; });
      }
      each([&](int lane) { cepstrum_[n][lane] = predictor_[n][lane] + sum[lane] / n; });
      each([&](int lane) { values[n][lane] = static_cast<float>(cepstrum_[n][lane]); });
    }
  }

 private:
  using Doubles = std::array<double, kLanes>;

  // A loop that the compiler turns into vectors of whatever width doubles have.
  template <class Step>
  static FRONTEND_INLINE void each(Step step) {
#pragma GCC unroll 1
    for (int lane = 0; lane < kLanes; ++lane) step(lane);
  }

  void correlate() {
    const double* cosine = cosines_->data();
    for (Doubles& correlation : correlation_) {
      Doubles sum = {};
      for (const Doubles& loudness : loudness_) {
        const double weight = *cosine++;
        each([&](int lane) { sum[lane] += weight * loudness[lane]; });
      }
      correlation = sum;
    }
  }

  // Levinson and Durbin's recursion. Returns the prediction error.
  Doubles solve_predictor() {
    Doubles error = correlation_[0], stopped = {};
    for (int n = 1; n <= order_; ++n) {
      Doubles reflection = correlation_[n];
      for (int i = 1; i < n; ++i) {
        each(
            [&](int lane) { reflection[lane] -= predictor_[i][lane] * correlation_[n - i][lane]; });
      }
      each([&](int lane) {
        const double ratio = reflection[lane] / error[lane];
        if (!(std::fabs(ratio) < 1)) stopped[lane] = 1;  // A lower order already fits exactly.
        reflection[lane] = stopped[lane] != 0 ? 0 : ratio;
        error[lane] *= 1 - reflection[lane] * reflection[lane];
      });
      for (int i = 1, j = n - 1; i <= j; ++i, --j) {
        const Doubles low = predictor_[i], high = predictor_[j];
        each([&](int lane) { predictor_[i][lane] = low[lane] - reflection[lane] * high[lane]; });
        each([&](int lane) { predictor_[j][lane] = high[lane] - reflection[lane] * low[lane]; });
      }
      predictor_[n] = reflection;
    }
    return error;
  }

  const Analysis& analysis_;
  int order_;
  std::shared_ptr<const std::vector<double>> cosines_;
  std::vector<Doubles> loudness_;
  std::vector<Doubles> correlation_;
  std::vector<Doubles> predictor_;
  std::vector<Doubles> cepstrum_;
};

}  // namespace frontend::FRONTEND_ISA
