// An all-pole model of a spectrum: of the power spectrum itself, which is linear prediction, or of
// the auditory one (Hermansky, "Perceptual linear predictive (PLP) analysis of speech").
//
// It works in double precision: after suppression the spectrum can span enough
// decades to break Levinson's recursion in floats.
#pragma once

#include "simd/math.h"

namespace frontend::FRONTEND_ISA {

class AllPole {
 public:
  explicit AllPole(const Analysis& analysis)
      : analysis_(analysis),
        order_(analysis.lpc_order),
        is_perceptual_(!analysis.equal_loudness.empty()),
        cosines_(std::make_shared<const std::vector<double>>(inverse_dft())),
        spectrum_(analysis.bands()),
        correlation_(order_ + 1),
        predictor_(order_ + 1),
        reflections_(order_ + 1),
        cepstrum_(order_ + 1) {}

  // Replaces the log bands, or the bins' powers, by the log prediction error and `order` values.
  void apply(Lanes& values) {
    for (int m = 0; m < analysis_.bands(); ++m) {
      const Vec value = is_perceptual_ ? loudness(values[m], m) : values[m];
      for (int lane = 0; lane < kLanes; ++lane) spectrum_[m][lane] = value[lane];
    }
    correlate();
    const Doubles error = solve_predictor();
    for (int lane = 0; lane < kLanes; ++lane) {
      values[0][lane] = std::max<float>(std::log(error[lane]), analysis_.least_log_error);
    }
    const std::string& form = analysis_.lpc_form;
    const auto& result = form == "cepstra"     ? find_cepstrum()
                         : form == "predictor" ? predictor_
                                               : reflections_;
    for (int n = 1; n <= order_; ++n) {
      each([&](int lane) { values[n][lane] = static_cast<float>(result[n][lane]); });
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

  // A row for each lag. PLP's first and last bands are repeated at 0 and at Nyquist.
  std::vector<double> inverse_dft() const {
    const int bands = analysis_.bands();
    std::vector<double> cosines;
    for (int lag = 0; lag <= order_; ++lag) {
      for (int m = 0; m < bands; ++m) {
        if (is_perceptual_) {
          const double ends = (m == 0) + (m == bands - 1) * (lag % 2 ? -1 : 1);
          cosines.push_back((2 * std::cos(kPi * lag * (m + 1) / (bands + 1)) + ends) /
                            (2 * bands + 2));
        } else {
          const double copies = m == 0 || m == bands - 1 ? 1 : 2, size = analysis_.fft_size;
          cosines.push_back(copies * std::cos(2 * kPi * lag * m / size) / size);
        }
      }
    }
    return cosines;
  }

  FRONTEND_INLINE Vec loudness(Vec log_band, int band) const {
    const Vec weighted = log_band + log(splat(analysis_.equal_loudness[band]));
    return exp(analysis_.loudness_exponent * weighted);
  }

  void correlate() {
    const double* cosine = cosines_->data();
    for (Doubles& correlation : correlation_) {
      Doubles sum = {};
      for (const Doubles& value : spectrum_) {
        const double weight = *cosine++;
        each([&](int lane) { sum[lane] += weight * value[lane]; });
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
      predictor_[n] = reflections_[n] = reflection;
    }
    return error;
  }

  const std::vector<Doubles>& find_cepstrum() {
    for (int n = 1; n <= order_; ++n) {
      Doubles sum = {};
      for (int i = 1; i < n; ++i) {
        each(
            [&](int lane) { sum[lane] += (n - i) * predictor_[i][lane] * cepstrum_[n - i][lane]; });
      }
      each([&](int lane) { cepstrum_[n][lane] = predictor_[n][lane] + sum[lane] / n; });
    }
    return cepstrum_;
  }

  const Analysis& analysis_;
  int order_;
  bool is_perceptual_;
  std::shared_ptr<const std::vector<double>> cosines_;
  std::vector<Doubles> spectrum_;
  std::vector<Doubles> correlation_;
  std::vector<Doubles> predictor_;
  std::vector<Doubles> reflections_;
  std::vector<Doubles> cepstrum_;
};

}  // namespace frontend::FRONTEND_ISA
