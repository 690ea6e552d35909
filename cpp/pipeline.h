// The one engine:
//
//   samples -> Framer -> Analyser ----------------------> FeatureWriter -> rows
//                            `-> Suppression (a gain per band) -^
#pragma once

#include "output/feature_writer.h"
#include "simd/denormals.h"
#include "suppress/suppression.h"

namespace frontend::FRONTEND_ISA {

class Pipeline final : public Stream {
 public:
  explicit Pipeline(const Plan& plan)
      : analysis_(plan.analysis),
        suppression_(plan.enhancement.method.empty() ? std::optional<Suppression>()
                                                     : std::optional<Suppression>(plan)),
        framer_(analysis_),
        analyser_(analysis_, suppression_ ? suppression_->detail() : Detail::kBands),
        writer_(plan),
        bands_(analysis_.bands()),
        band_power_(analysis_.bands()),
        log_gain_(analysis_.bands()) {}

  void seed(uint64_t seed) {
    analyser_.seed(seed);
    if (suppression_) suppression_->seed(seed);
  }

  int64_t delay() const { return suppression_ ? suppression_->lookahead() : 0; }

  const std::optional<Suppression>& suppression() const { return suppression_; }
  Decisions& speech() override { return suppression_.value().speech(); }

  int64_t most_rows(int64_t samples) const override {
    return framer_.total_frames(framer_.received() + samples) - written_;
  }

  int64_t push(const Samples& samples, bool last, float* rows) override {
    const FlushDenormals guard;
    const int64_t written_before = written_;
    out_ = rows;
    for (int64_t offset = 0; offset < samples.count; offset += Framer::kPiece) {
      framer_.append(samples, offset, std::min<int64_t>(Framer::kPiece, samples.count - offset));
      while (framer_.ready() >= kLanes) analyse(kLanes);
    }
    if (last) framer_.finish();
    while (framer_.ready() > 0) analyse(std::min<int64_t>(kLanes, framer_.ready()));
    if (last && suppression_) {
      suppression_->finish();
      write_suppressed();
    }
    return written_ - written_before;
  }

 private:
  void analyse(int count) {
    const FrameBlock block = framer_.take(count);
    const Spectra& spectra = analyser_.analyse(block);
    if (suppression_) {
      suppression_->frames().push(block, spectra);
      write_suppressed();
    } else {
      write(spectra.bands, nullptr, spectra.log_energy[kOutputEnergy], count);
    }
  }

  void write_suppressed() {
    while (suppression_->due() > 0) {
      const Batch batch = suppression_->pop();
      batch.gather(&Frame::bands, bands_);
      batch.gather(&Frame::log_gain, log_gain_);
      write(bands_, &log_gain_, analysis_.energy_column >= 0 ? log_energy(batch) : Vec{},
            batch.size());
    }
  }

  // The energy changes by the same ratio as the summed power of the bands.
  Vec log_energy(const Batch& batch) {
    batch.gather(&Frame::band_power, band_power_);
    // The largest gain is taken out of the sum, which therefore cannot overflow or vanish.
    Vec peak = log_gain_[0], noisy = {}, enhanced = {}, plain = {};
    for (int m = 1; m < analysis_.bands(); ++m) peak = max(peak, log_gain_[m]);
    for (int m = 0; m < analysis_.bands(); ++m) {
      noisy += band_power_[m];
      enhanced += band_power_[m] * exp(log_gain_[m] - peak);
    }
    for (int lane = 0; lane < kLanes; ++lane) plain[lane] = batch[lane].log_energy[kOutputEnergy];
    return plain + (peak + (log(enhanced) - log(noisy)));
  }

  void write(const Lanes& bands, const Lanes* log_gain, Vec log_energy, int count) {
    out_ = writer_.write(bands, log_gain, log_energy, count, out_);
    written_ += count;
  }

  const Analysis& analysis_;
  std::optional<Suppression> suppression_;
  Framer framer_;
  Analyser analyser_;
  FeatureWriter writer_;
  Lanes bands_;
  Lanes band_power_;
  Lanes log_gain_;
  float* out_ = nullptr;
  int64_t written_ = 0;
};

}  // namespace frontend::FRONTEND_ISA
