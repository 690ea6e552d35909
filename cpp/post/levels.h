// Steps that set values against the utterance's peak.
#pragma once

#include "post/row_step.h"

namespace frontend {

inline float column_peak(const RowSpan& in, int64_t column) {
  float peak = in[0][column];
  for (int64_t t = 1; t < in.rows; ++t) peak = std::max(peak, in[t][column]);
  return peak;
}

// Subtracts the maximum from the energy or C0.
class Agn final : public RowStep {
 public:
  explicit Agn(const Parameters& own) : column_(own.whole("column", 0)) {}

 private:
  int columns_out(int columns) const override { return require_columns(columns, column_ + 1); }

  void compute(const RowSpan& in, float* out) override {
    std::copy(in[0], in[in.rows], out);
    const float peak = column_peak(in, column_);
    for (int64_t t = 0; t < in.rows; ++t) out[t * in.columns + column_] -= peak;
  }

  int column_;
};

// HTK's ENORMALISE: the last column becomes 1 at the loudest frame, and falls from there to a
// floor.
class HtkEnergy final : public RowStep {
 public:
  explicit HtkEnergy(const Parameters& own)
      : scale_(own.exact("scale")), range_(own.exact("range")) {}

 private:
  void compute(const RowSpan& in, float* out) override {
    std::copy(in[0], in[in.rows], out);
    const int64_t column = in.columns - 1;
    const double peak = column_peak(in, column);
    for (int64_t t = 0; t < in.rows; ++t) {
      const double fall = std::min(peak - in[t][column], range_);
      out[t * in.columns + column] = static_cast<float>(1 - scale_ * fall);
    }
  }

  double scale_;
  double range_;
};

// Whisper keeps a range below the peak of all its values, and brings that to about 1.
class WhisperScale final : public RowStep {
 public:
  explicit WhisperScale(const Parameters& own)
      : range_(own.exact("range")),
        least_(own.exact("least")),
        zero_(own.number("zero")),
        scale_(own.number("scale")) {}

 private:
  void compute(const RowSpan& in, float* out) override {
    float* const peaks = out;  // Of each column, which a compiler can find in vectors.
    std::copy_n(in[0], in.columns, peaks);
    for (int64_t t = 1; t < in.rows; ++t) {
      for (int64_t c = 0; c < in.columns; ++c) peaks[c] = std::max(peaks[c], in[t][c]);
    }
    const float peak = *std::max_element(peaks, peaks + in.columns);
    const float floor = static_cast<float>(std::max(peak - range_, least_));
    std::transform(in[0], in[in.rows], out, [floor, zero = zero_, scale = scale_](float x) {
      return (std::max(x, floor) - zero) * scale;
    });
  }

  double range_;
  double least_;
  float zero_;
  float scale_;
};

}  // namespace frontend
