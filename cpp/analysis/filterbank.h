// Weighted sums of spectrum bins, skipping the zeros either side of each band.
#pragma once

#include "simd/vector.h"

namespace frontend::FRONTEND_ISA {

class Filterbank {
 public:
  struct Band {
    int begin;
    int end;
    const float* weights;  // Indexed by bin.
  };

  explicit Filterbank(const Matrix& weights) {
    for (int m = 0; m < weights.rows; ++m) {
      Band band{0, weights.columns, weights.row(m)};
      while (band.begin < band.end && band.weights[band.begin] == 0) ++band.begin;
      while (band.begin < band.end && band.weights[band.end - 1] == 0) --band.end;
      bands_.push_back(band);
    }
  }

  // If the analysis has no filterbank, each bin is a band.
  explicit Filterbank(const Analysis& analysis) : Filterbank(analysis.filterbank) {
    if (!bands_.empty()) return;
    ones_ = std::make_shared<std::vector<float>>(analysis.bins(), 1.0f);
    for (int k = 0; k < analysis.bins(); ++k) bands_.push_back({k, k + 1, ones_->data()});
  }

  int size() const { return static_cast<int>(bands_.size()); }
  const Band& operator[](int m) const { return bands_[m]; }

  void apply(const Lanes& spectrum, Lanes& sums) const {
    const Vec* const x = spectrum.data();
    Vec* out = sums.data();
    if (ones_) {
      std::copy_n(x, size(), out);
      return;
    }
    for (const Band band : bands_) {
      Vec even = {}, odd = {};  // Two sums, so that each addition need not wait for the last.
      int k = band.begin;
      for (; k + 1 < band.end; k += 2) {
        even += band.weights[k] * x[k];
        odd += band.weights[k + 1] * x[k + 1];
      }
      if (k < band.end) even += band.weights[k] * x[k];
      *out++ = even + odd;
    }
  }

 private:
  std::vector<Band> bands_;
  std::shared_ptr<const std::vector<float>> ones_;
};

}  // namespace frontend::FRONTEND_ISA
