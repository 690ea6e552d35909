// Whether two channels hear the same sound, and at what lag: the peak of their phase-weighted
// cross-correlation. Knapp and Carter, "The generalized correlation method for estimation of time
// delay". All that we know about a recording's channels comes from here.
//
// It keeps the latest short spectra of each channel, with their sizes levelled, so that no click or
// loud band outweighs the rest. A long lag is so many whole frames, and a short lag between them.
#pragma once

#include "analysis/fft.h"
#include "simd/transpose.h"

namespace frontend::FRONTEND_ISA {

struct Span {
  int64_t first, end;  // In frames.

  int64_t size() const { return end - first; }
  Span slice(int index, int slices) const {
    return {first + size() * index / slices, first + size() * (index + 1) / slices};
  }
};

struct Peak {
  int lag = 0;        // The samples by which the second channel is late.
  float size = 0;     // From 0 for unrelated channels, to 1 for copies.
  float clarity = 0;  // Over the spread that chance would give.
  float crest = 0;    // Over the other lags. A hum in both channels is clear at every lag.
  bool is_inverted = false;

  bool is_match() const { return clarity > kLeastClarity && crest > kLeastCrest; }

  // Unrelated voices and noises reach 7, since neighbouring bins and frames overlap.
  static constexpr float kLeastClarity = 8;
  static constexpr float kLeastCrest = 4;
};

class ChannelMatch {
 public:
  static constexpr int kSlices = 8;  // A span is also judged in so many parts.
  static constexpr int kBins = 192;  // Up to 3 kHz.
  static constexpr int kBandBins = 16, kBands = kBins / kBandBins;
  static constexpr int kBatch = 4;  // So many frames are added at a time, which fills the lanes.
  static constexpr double kHighestRate = 1e6;

  // Samples are first added up in runs, which brings the rate near 8 kHz.
  static int hop_at(double rate) {
    return kHop * static_cast<int>(std::max(1.0, rate / 8000 + 0.5));
  }

  // It keeps so many `frames`.
  ChannelMatch(int channels, double rate, int frames)
      : channels_(channels),
        decimation_(hop_at(rate) / kHop),
        kept_(std::max(frames, kBatch)),
        samples_(channels * kGathered),
        onsets_(channels),
        levels_(channels),
        spectra_(channels * kept_ * 2 * kVectors),
        band_powers_(channels * kept_ * kBands) {
    for (int n = 0; n < kLength; ++n) {
      cosines_[n] = std::cos(2 * kPi * n / kLength);
      window_[n] = (0.5 - 0.5 * std::cos(2 * kPi * n / kLength)) / decimation_;
    }
    std::fill_n(ones_.data(), ones_.size(), splat(1));
  }

  int channels() const { return channels_; }
  int hop() const { return kHop * decimation_; }  // In samples. Frame t is centred on t hops.
  Span held() const { return {std::max<int64_t>(0, frames_ - kept_), frames_}; }

  // Calls on_batch() whenever frames have been added, so that no result depends on the chunking.
  template <class OnBatch>
  void push(Rows in, OnBatch on_batch) {
    for (int64_t done = 0; done < in.count;) {
      const int count = std::min<int64_t>(in.count - done, kBatch * hop() - filled_);
      for (int c = 0; c < channels_; ++c) decimate(in.values + done * channels_ + c, count, c);
      done += count, filled_ += count;
      if (filled_ < kBatch * hop()) break;
      add_batch();
      on_batch();
    }
  }

  // The first frame that is not digital silence, or else the next.
  int64_t onset(int channel) const { return onsets_[channel]; }

  // Zero in digital silence, and for a frame that is not held.
  float band_power(int channel, int64_t frame, int band) const {
    const bool is_held = frame >= held().first && frame < frames_;
    return is_held ? band_powers_[slot(channel, frame) * kBands + band] : 0;
  }

  double mean_power(int channel, Span span) const {
    double sum = 0;
    for (int64_t t = span.first; t < span.end; ++t) {
      for (int band = 0; band < kBands; ++band) sum += band_power(channel, t, band);
    }
    return sum / std::max<int64_t>(1, span.size());
  }

  // The whole frames nearest to a lag.
  int offset_of(int lag) const { return (lag + (lag < 0 ? -hop() : hop()) / 2) / hop(); }

  // Correlates a span of `a` with `b`, `offset` frames later, in the bands for which
  // counts(frame, band) holds. peak() then reads the result.
  template <class Counts>
  void correlate(int a, int b, Span span, int offset, Counts counts) {
    a_ = a, b_ = b, offset_ = offset;
    span_ = {std::max(span.first, held().first - std::min(offset, 0)),
             std::min(span.end, frames_ - std::max(offset, 0))};
    for (int first = 0; first < kSlices; first += kLanes) {
      const int lanes = std::min(kLanes, kSlices - first);
      for (int lane = 0; lane < lanes; ++lane) {
        const Span slice = span.slice(first + lane, kSlices);
        const Span part = {std::max(slice.first, span_.first), std::min(slice.end, span_.end)};
        slices_[first + lane].cells = multiply(part, counts, lane);
      }
      to_lags(lanes, &slices_[first]);
    }
    whole_ = slices_[0];
    for (int slice = 1; slice < kSlices; ++slice) whole_.add(slices_[slice]);
  }

  void correlate(int a, int b, Span span, int offset) { correlate(a, b, span, offset, every_band); }

  static constexpr auto every_band = [](int64_t, int) { return true; };

  // The highest within `tolerance` samples of a lag, over the whole span or in one slice.
  Peak peak(int lag, int tolerance) const { return peak_of(whole_, lag, tolerance); }
  Peak peak(int lag, int tolerance, int slice) const {
    return peak_of(slices_[slice], lag, tolerance);
  }

  // Two voices on one pitch match for a few frames. So a peak over the whole span is sure only if
  // it is very clear, or if many frames add to it.
  bool is_sure(const Peak& peak) {
    if (!peak.is_match() || peak.clarity > kSureClarity) return peak.is_match();
    const int lag = (peak.lag - offset_ * hop()) / decimation_;
    double sum = 0, squares = 0;
    for (int64_t t = span_.first; t < span_.end; ++t) {
      const Vec *const x = spectrum(a_, t), *const y = spectrum(b_, t + offset_);
      float own = 0;
      for (int i = 0; i < kVectors; ++i) {
        const Complex product = times_conjugate({y[i], y[i + kVectors]}, {x[i], x[i + kVectors]});
        for (int lane = 0; lane < kLanes; ++lane) {
          const int turn = (kFirstBin + i * kLanes + lane) * lag;
          own += product.re[lane] * cosines_[turn & (kLength - 1)] +
                 product.im[lane] * cosines_[(turn + kLength / 4) & (kLength - 1)];
        }
      }
      sum += own, squares += own * own;
    }
    return sum * sum > kSureFrames * squares;
  }

 private:
  static constexpr int kHop = 256;  // Of decimated samples: 32 ms.
  static constexpr int kLength = 2 * kHop;
  static constexpr int kFirstBin = 2;  // An offset leaks into those below.
  static constexpr int kVectors = kBins / kLanes;
  static constexpr int kGathered = (kBatch + 1) * kHop;
  static constexpr float kSureClarity = 22;
  static constexpr int kSureFrames = 16;
  // A bin counts for less unless it is so far above its own floor. A syllable then shows in noise.
  static constexpr float kLeastSnr = 30;
  // And so far above its recent past, since an onset comes ahead of the room's echoes.
  static constexpr float kEcho = 4;
  static constexpr float kSmoothing = 0.6f;
  static constexpr float kFloorRise = 1.05f;  // In a frame: 7 dB a second.
  static constexpr float kTiny = 1e-12f;

  // Of each bin of a channel.
  struct Levels {
    Row smooth{kBins};
    Row floor{kBins};
  };

  struct Correlation {
    std::array<float, kLength> by_lag = {};  // Negative lags are at the end.
    float energy = 0;                        // Of the products that were summed.
    int64_t cells = 0;                       // Their number.

    void add(const Correlation& other) {
      for (int n = 0; n < kLength; ++n) by_lag[n] += other.by_lag[n];
      energy += other.energy, cells += other.cells;
    }
  };

  size_t slot(int channel, int64_t frame) const { return channel * kept_ + frame % kept_; }
  // The real parts, and then the imaginary ones.
  Vec* spectrum(int channel, int64_t frame) {
    return &spectra_[slot(channel, frame) * 2 * kVectors];
  }

  void decimate(const float* from, int64_t count, int channel) {
    for (int phase = 0; phase < decimation_; ++phase) {
      const int first = (phase + decimation_ - filled_ % decimation_) % decimation_;
      float* to = &samples_[channel * kGathered + kHop + (filled_ + first) / decimation_];
      for (int64_t i = first; i < count; i += decimation_) *to++ += from[i * channels_];
    }
  }

  void add_batch() {
    for (int first = 0; first < channels_ * kBatch; first += kLanes) transform(first);
    for (int c = 0; c < channels_; ++c) {
      for (int t = 0; t < kBatch; ++t) level(spectrum(c, frames_ + t), levels_[c]);
      float* const own = &samples_[c * kGathered];
      std::fill(std::copy_n(own + kBatch * kHop, kHop, own), own + kGathered, 0.0f);
    }
    frames_ += kBatch, filled_ = 0;
    for (int c = 0; c < channels_; ++c) {
      int64_t& t = onsets_[c];
      while (t < frames_ && t >= held().first && mean_power(c, {t, t + 1}) == 0) ++t;
    }
  }

  // The batch's frames of all channels are numbered in one run. This takes a vector of them.
  void transform(int first) {
    RowsIn rows;
    RowsOut real, imaginary;
    std::array<float*, kLanes> powers;
    Vec sounds = {};
    for (int lane = 0; lane < kLanes; ++lane) {
      const int index = std::min(first + lane, channels_ * kBatch - 1);
      const int channel = index / kBatch, t = index % kBatch;
      const float* const row = rows[lane] = &samples_[channel * kGathered + t * kHop];
      // The first frame is half empty, and that step would be a click in every channel.
      sounds[lane] = frames_ + t > 0 && !std::equal(row + 1, row + kLength, row);
      real[lane] = reinterpret_cast<float*>(spectrum(channel, frames_ + t));
      imaginary[lane] = real[lane] + kBins;
      powers[lane] = &band_powers_[slot(channel, frames_ + t) * kBands];
    }
    to_lanes(rows, kLength, frame_);
    for (int n = 0; n < kLength; ++n) frame_[n] *= sounds * window_[n];
    fft_.transform(frame_, [&](int k, Vec re, Vec im) {
      if (k >= kFirstBin) real_[k - kFirstBin] = re, imaginary_[k - kFirstBin] = im;
    });
    to_rows(real_, kBins, real);
    to_rows(imaginary_, kBins, imaginary);
    for (int band = 0, k = 0; band < kBands; ++band) {
      Vec sum = {};
      for (; k < (band + 1) * kBandBins; ++k) sum += squared_size({real_[k], imaginary_[k]});
      for (int lane = 0; lane < kLanes; ++lane) powers[lane][band] = sum[lane];
    }
  }

  static void level(Vec* bins, Levels& levels) {
    for (int i = 0; i < kVectors; ++i) {
      const Vec power = squared_size({bins[i], bins[i + kVectors]});
      Vec &smooth = levels.smooth[i], &floor = levels.floor[i];
      const Vec echo = kEcho * smooth;
      const Vec least = min(floor, power);  // Both start again after digital silence.
      smooth = least > 0 ? kSmoothing * smooth + (1 - kSmoothing) * power : power;
      floor = least > 0 ? min(kFloorRise * floor, smooth) : power;
      const Vec scale = 1.0f / sqrt(power + kLeastSnr * floor + echo + kTiny);
      bins[i] *= scale, bins[i + kVectors] *= scale;
    }
  }

  // Sums the products of the two spectra into one row of products_. Returns their number.
  template <class Counts>
  int64_t multiply(Span span, Counts counts, int lane) {
    Vec *const real = products_[0][lane], *const imaginary = products_[1][lane];
    Vec* const energy = products_[2][lane];
    for (Vec* sums : {real, imaginary, energy}) std::fill_n(sums, kVectors, Vec{});
    int64_t cells = 0;
    for (int64_t t = span.first; t < span.end; ++t) {
      const Vec *const x = spectrum(a_, t), *const y = spectrum(b_, t + offset_);
      for (int band = 0; band < kBands; ++band) {
        if (!counts(t, band)) continue;
        cells += kBandBins;
        for (int i = band * kBandBins / kLanes; i < (band + 1) * kBandBins / kLanes; ++i) {
          const Complex product = times_conjugate({y[i], y[i + kVectors]}, {x[i], x[i + kVectors]});
          real[i] += product.re, imaginary[i] += product.im, energy[i] += squared_size(product);
        }
      }
    }
    return cells;
  }

  // With a slice in each lane.
  void to_lags(int lanes, Correlation* slices) {
    products_[2].write(lanes, frame_);
    Vec energy = {};
    for (int k = 0; k < kBins; ++k) energy += frame_[k];
    for (int part = 0; part < 2; ++part) {
      Lanes& to = part == 0 ? real_ : imaginary_;
      products_[part].write(lanes, frame_);
      to.clear();
      std::copy_n(frame_.data(), kBins, &to[kFirstBin]);
    }
    fft_.invert(real_, imaginary_, ones_, scratch_,
                [&](int n, Vec x) { frame_[n] = x * float{kHop}; });
    RowsOut out;
    for (int lane = 0; lane < kLanes; ++lane) {
      out[lane] = (lane < lanes ? slices[lane] : whole_).by_lag.data();
      if (lane < lanes) slices[lane].energy = energy[lane];
    }
    to_rows(frame_, kLength, out);
  }

  Peak peak_of(const Correlation& found, int lag, int tolerance) const {
    const int centre = (lag - offset_ * hop()) / decimation_, reach = tolerance / decimation_;
    const auto at = [&](int n) { return found.by_lag[n & (kLength - 1)]; };
    int best = centre;
    for (int n = centre - reach; n <= centre + reach; ++n) {
      if (std::abs(at(n)) > std::abs(at(best))) best = n;
    }
    const float height = std::abs(at(best));
    Peak peak{offset_ * hop() + best * decimation_};
    peak.size = height / std::sqrt(found.cells * found.energy + kTiny);
    peak.clarity = height / std::sqrt(found.energy / 2 + kTiny);
    peak.is_inverted = at(best) < 0;
    if (peak.clarity > Peak::kLeastClarity / 2) {  // Or else nobody will ask.
      float squares = 0;
      for (const float value : found.by_lag) squares += value * value;
      peak.crest = height / std::sqrt(squares / kLength);
    }
    return peak;
  }

  int channels_;
  int decimation_;
  int kept_;
  std::array<float, kLength> window_;
  std::array<float, kLength> cosines_;

  std::vector<float> samples_;  // Decimated: each channel's last hop, and the batch after it.
  int filled_ = 0;              // Of that batch, in samples.
  int64_t frames_ = 0;
  std::vector<int64_t> onsets_;
  std::vector<Levels> levels_;
  Vectors spectra_;  // A ring for each channel, and so is the next.
  std::vector<float> band_powers_;

  // Of the last correlation.
  int a_ = 0, b_ = 0, offset_ = 0;
  Span span_ = {};
  std::array<Correlation, kSlices> slices_;
  Correlation whole_;

  RealFft fft_{kLength};
  Lanes frame_{kLength}, scratch_{kLength};
  Lanes real_{kHop + 1}, imaginary_{kHop + 1}, ones_{kHop + 1};
  RowTile products_[3] = {RowTile(kBins), RowTile(kBins), RowTile(kBins)};
};

}  // namespace frontend::FRONTEND_ISA
