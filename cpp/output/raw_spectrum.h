// The output "features" of an analysis that stops at the DFT, packed as Kaldi packs it: the real
// values at 0 Hz and at Nyquist, and then a pair for each bin between them.
#pragma once

#include "output/output.h"

namespace frontend::FRONTEND_ISA {

class RawSpectrum final : public Output {
 public:
  explicit RawSpectrum(const FramePlan& plan)
      : half_(plan.analysis.fft_size / 2), gain_(half_ + 1) {
    if (plan.analysis.filterbank.columns > 0) refuse_plan("raw_spectrum", "takes no filterbank");
  }

  int columns() const override { return 2 * half_; }
  Detail detail() const override { return Detail::kComplexSpectrum; }

  float* write(const Batch& batch, const Utterance&, float* out) override {
    for (int lane = 0; lane < batch.size(); ++lane, out += columns()) {
      const Frame& frame = batch[lane];
      for (int i = 0; i < gain_.size(); ++i) gain_[i] = exp(0.5f * frame.log_gain[i]);
      const float* const gain = gain_.floats();
      for (int k = 0; k < half_; ++k) {
        out[2 * k] = gain[k] * frame.real.floats()[k];
        out[2 * k + 1] = gain[k] * frame.imaginary.floats()[k];
      }
      out[1] = gain[half_] * frame.real.floats()[half_];
    }
    return out;
  }

 private:
  int half_;
  Row gain_;
};

}  // namespace frontend::FRONTEND_ISA
