#pragma once

#include "simd/math.h"

namespace frontend::FRONTEND_ISA {

// Follows the noise's mean of one quantity per channel. By itself it holds the start value.
class Tracker {
 public:
  virtual ~Tracker() = default;
  virtual void start(const Row& /*estimate*/) {}
  virtual void update(const Row& /*observed*/, Row& /*estimate*/) {}
};

}  // namespace frontend::FRONTEND_ISA
