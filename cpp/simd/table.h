// A smooth function on 0..1, tabulated once and interpolated linearly.
#pragma once

#include "simd/vector.h"

namespace frontend::FRONTEND_ISA {

class Table {
 public:
  template <class Function>
  explicit Table(Function function) {
    auto values = std::make_shared<std::vector<float>>();
    for (int i = 0; i <= kIntervals; ++i) {
      values->push_back(static_cast<float>(function(static_cast<double>(i) / kIntervals)));
    }
    values->push_back(values->back());
    values_ = std::move(values);
  }

  FRONTEND_INLINE Vec operator()(Vec x) const {
    const Vec position = clamp(x, 0, 1) * static_cast<float>(kIntervals);
    const IntVec index = __builtin_convertvector(position, IntVec);
    const float* const values = values_->data();
    Vec left = {}, right = {};
    for (int lane = 0; lane < kLanes; ++lane) {
      left[lane] = values[index[lane]];
      right[lane] = values[index[lane] + 1];
    }
    return left + (position - to_float(index)) * (right - left);
  }

 private:
  static constexpr int kIntervals = 1024;  // The error is the curvature times 1.2e-7.

  std::shared_ptr<const std::vector<float>> values_;
};

}  // namespace frontend::FRONTEND_ISA
