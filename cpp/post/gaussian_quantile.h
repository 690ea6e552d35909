// Wichura, "The percentage points of the normal distribution" (algorithm AS 241), good to 16
// digits.
#pragma once

#include <array>
#include <cmath>

namespace frontend {

// For a probability from 1e-11 to 1 - 1e-11, which covers the ranks of any matrix that fits in
// memory.
inline float gaussian_quantile(double probability) {
  using Polynomial = std::array<double, 8>;  // From the highest power down.
  static constexpr Polynomial kCentre[] = {
      {2.5090809287301226727e+3, 3.3430575583588128105e+4, 6.7265770927008700853e+4,
       4.5921953931549871457e+4, 1.3731693765509461125e+4, 1.9715909503065514427e+3,
       1.3314166789178437745e+2, 3.3871328727963666080e+0},
      {5.2264952788528545610e+3, 2.8729085735721942674e+4, 3.9307895800092710610e+4,
       2.1213794301586595867e+4, 5.3941960214247511077e+3, 6.8718700749205790830e+2,
       4.2313330701600911252e+1, 1}};
  static constexpr Polynomial kTail[] = {
      {7.74545014278341407640e-4, 2.27238449892691845833e-2, 2.41780725177450611770e-1,
       1.27045825245236838258e+0, 3.64784832476320460504e+0, 5.76949722146069140550e+0,
       4.63033784615654529590e+0, 1.42343711074968357734e+0},
      {1.05075007164441684324e-9, 5.47593808499534494600e-4, 1.51986665636164571966e-2,
       1.48103976427480074590e-1, 6.89767334985100004550e-1, 1.67638483018380384940e+0,
       2.05319162663775882187e+0, 1}};
  const auto ratio = [](const Polynomial* pair, double x) {
    double top = 0, bottom = 0;
    for (size_t i = 0; i < pair->size(); ++i) {
      top = top * x + pair[0][i];
      bottom = bottom * x + pair[1][i];
    }
    return top / bottom;
  };

  const double from_half = probability - 0.5;
  if (std::fabs(from_half) <= 0.425) {
    return static_cast<float>(from_half * ratio(kCentre, 0.180625 - from_half * from_half));
  }
  const double depth = std::sqrt(-std::log(from_half < 0 ? probability : 1 - probability));
  return static_cast<float>(std::copysign(ratio(kTail, depth - 1.6), from_half));
}

}  // namespace frontend
