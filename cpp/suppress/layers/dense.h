// A dense layer on many rows at once. Each sum runs in the order of the inputs, so that neither the
// vector width nor the number of rows changes a bit.
#pragma once

#include "simd/vector.h"

namespace frontend::FRONTEND_ISA {

enum class Then { kStore, kRectify };

class Dense {
 public:
  // Rows are taken this many at a time, so both buffers must extend to a multiple of it.
  static constexpr int kRows = kLanes == 16 ? 8 : 4;

  // The named array has a row per input, and then the biases.
  Dense(const Parameters& layers, const std::string& name, int inputs, int outputs)
      : inputs_(inputs), outputs_(outputs) {
    const Matrix& weights = layers.array(name, inputs + 1, outputs);
    if (outputs % kWidestLanes) refuse_plan(name, "must fill whole vectors of outputs");
    auto aligned = std::make_shared<Row>(weights.rows * outputs_);
    std::copy(weights.values.begin(), weights.values.end(), aligned->floats());
    weights_ = aligned;
  }

  int inputs() const { return inputs_; }
  int outputs() const { return outputs_; }

  template <Then kThen>
  void apply(const float* in, int rows, float* out) const {
    for (int row = 0; row < rows; row += kRows, in += kRows * inputs_, out += kRows * outputs_) {
      int column = 0;
      for (; column + 2 * kLanes <= outputs_; column += 2 * kLanes) tile<kThen, 2>(in, column, out);
      if (column < outputs_) tile<kThen, 1>(in, column, out);
    }
  }

 private:
  // kRows x kWide sums, which stay in registers.
  template <Then kThen, int kWide>
  FRONTEND_INLINE void tile(const float* in, int column, float* out) const {
    const int inputs = inputs_, outputs = outputs_;
    const float* weights = weights_->floats() + column;
    Vec sums[kRows][kWide];
#pragma GCC unroll 16
    for (int i = 0; i < kRows * kWide; ++i) {
      sums[i / kWide][i % kWide] = load(weights + inputs * outputs + i % kWide * kLanes);
    }
    for (int k = 0; k < inputs; ++k, weights += outputs) {
#pragma GCC unroll 16
      for (int i = 0; i < kRows * kWide; ++i) {
        sums[i / kWide][i % kWide] +=
            in[i / kWide * inputs + k] * load(weights + i % kWide * kLanes);
      }
    }
#pragma GCC unroll 16
    for (int i = 0; i < kRows * kWide; ++i) {
      const Vec sum = sums[i / kWide][i % kWide];
      store(out + i / kWide * outputs + column + i % kWide * kLanes,
            kThen == Then::kRectify ? max(sum, 0.0f) : sum);
    }
  }

  int inputs_;
  int outputs_;
  std::shared_ptr<const Row> weights_;  // Shared by all streams.
};

}  // namespace frontend::FRONTEND_ISA
