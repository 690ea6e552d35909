// The advanced front end's noise reduction: two Wiener filters in turn, each designed afresh for
// every block and applied in time. They differ in how they follow the noise.
#pragma once

#include "afe/blocks.h"

namespace frontend::FRONTEND_ISA::afe {

constexpr int kWienerBands = 25;
constexpr int kWienerLag = 2;  // In blocks, for each stage.

class WienerFilter {
 public:
  // Returns the blocks' power spectra.
  const Lanes& analyse(const Signal& in, Span blocks) {
    in.read(blocks, -kLead, kFrame, frames_);
    const Lanes& power = spectrum_.paired(frames_);
    powers_.read(power);
    return power;
  }

  Vec block_energy() const { return energy_of(&frames_[kLead], kBlock); }

  // For each block, track(lane, mean power, noise) first updates the noise's amplitudes.
  template <class Track>
  void design(int count, Track track) {
    constexpr float kLeastSnr = 0.079432823f;  // -22 dB.
    for (int lane = 0; lane < count; ++lane) {
      const Vec* const power = powers_[lane];
      for (int i = 0; i < mean_.size(); ++i) {
        mean_[i] = 0.5f * (power[i] + previous_[i]);
        previous_[i] = power[i];
      }
      track(lane, mean_, noise_);
      for (int i = 0; i < mean_.size(); ++i) {
        const Vec inverse = 1.0f / noise_[i];
        const Vec ratio = sqrt(mean_[i]) * inverse;
        const Vec prior = 0.98f * clean_[i] * inverse + 0.02f * max(ratio - 1.0f, 0);
        const Vec refined = max(prior / (1.0f + prior) * ratio, kLeastSnr);
        const Vec gain = refined / (1.0f + refined);
        clean_[i] = gain * sqrt(power[i]);
        gain_rows_[lane][i] = gain;
        clean_rows_[lane][i] = clean_[i];
        noise_rows_[lane][i] = noise_[i];
      }
    }
    gain_rows_.write(count, gains_);
    bands_.apply(gains_, band_gains_);
  }

  const Lanes& gains() const { return gains_; }
  Lanes& band_gains() { return band_gains_; }
  Vec clean_sum(int count) { return sum_over_bins(clean_rows_, count); }
  Vec noise_sum(int count) { return sum_over_bins(noise_rows_, count); }

  // Writes kLanes blocks.
  void apply(float* out) {
    Vec taps[kReach + 1] = {};
    for (int m = 0; m <= kReach; ++m) {
      for (int b = 0; b < kWienerBands; ++b) taps[m] += to_taps_.row(m)[b] * band_gains_[b];
    }
    for (int i = 0; i < kBlock; ++i) {
      const Vec* const centre = &frames_[kLead + i];
      Vec sum = taps[0] * centre[0];
      for (int m = 1; m <= kReach; ++m) sum += taps[m] * (centre[-m] + centre[m]);
      scratch_[i] = sum;
    }
    RowsOut rows;
    for (int lane = 0; lane < kLanes; ++lane) rows[lane] = out + lane * kBlock;
    to_rows(scratch_, kBlock, rows);
  }

 private:
  static constexpr int kLead = 20;  // A block's frame starts so many samples before it.
  static constexpr int kReach = 8;  // Of the filter, each way.

  // Triangles that reach their neighbours' centres, and sum to 1.
  static double band_weight(int band, int bin) {
    constexpr int kCentres[] = {-1, 0,  1,  2,  3,  4,  5,  7,  8,  10, 12, 14, 16, 18,
                                20, 23, 26, 29, 32, 36, 39, 44, 48, 53, 58, 64, 65};
    const int* const corners = kCentres + band;
    return triangle(bin, corners[0], corners[1], corners[2]) * 2 / (corners[2] - corners[0]);
  }

  // In cycles a sample.
  static double band_frequency(int band) {
    if (band <= 0) return 0;
    if (band >= kWienerBands - 1) return 0.5;
    double mean_bin = 0;
    for (int k = 0; k < kPairedBins; ++k) mean_bin += k * band_weight(band, k);
    return mean_bin / (kFftSize / 2);
  }

  // An inverse cosine transform over the bands' uneven frequencies, under a Hann window.
  static double tap_weight(int lag, int band) {
    const double width = band_frequency(band + 1) - band_frequency(band - 1);
    const double window = 0.5 + 0.5 * std::cos(2 * kPi * lag / (2 * kReach + 1));
    return window * width * std::cos(2 * kPi * lag * band_frequency(band));
  }

  static const Matrix& band_weights() {
    static const Matrix weights = tabulate(kWienerBands, kPairedBins, band_weight);
    return weights;
  }

  static const Matrix& tap_weights() {
    static const Matrix weights = tabulate(kReach + 1, kWienerBands, tap_weight);
    return weights;
  }

  Vec sum_over_bins(RowTile& rows, int count) {
    rows.write(count, scratch_);
    return sum_of(scratch_, 0, kPairedBins - 1);
  }

  PowerSpectrum spectrum_ = PowerSpectrum::hann();
  Filterbank bands_{band_weights()};
  const Matrix& to_taps_ = tap_weights();
  Row previous_{kPairedBins}, mean_{kPairedBins}, noise_{kPairedBins}, clean_{kPairedBins};
  RowTile powers_{kPairedBins}, gain_rows_{kPairedBins};
  RowTile clean_rows_{kPairedBins}, noise_rows_{kPairedBins};
  Lanes frames_{kFrame}, gains_{kPairedBins}, band_gains_{kWienerBands}, scratch_{kBlock};
};

// What the first stage finds in a block, for the parts that follow.
struct Findings {
  float clean_sum;  // Of the estimated amplitudes.
  float log_clean_sum;
  float high_power;  // Before any filtering, as high_power() weighs it.
  bool is_in_long_run;
  float gain_variance, band_gain_sum, low_band_gain;
};

// A weighted mean of the log powers of three bands from 2 to 4 kHz.
inline Vec high_power(Vec low, Vec middle, Vec high) {
  return 0.1f * floored_log(low) + 0.2f * floored_log(middle) + 0.7f * floored_log(high);
}

// It updates the noise in the pauses that an energy detector finds.
class FirstStage {
 public:
  void run(const Signal& in, Span blocks, Recent<Findings>& findings, float* out) {
    constexpr float kPerNat = 23.083121f;  // 16 / ln 2
    const Lanes& power = filter_.analyse(in, blocks);
    const Vec energy = 0.5f + kPerNat * log(1.0f + filter_.block_energy() / 64.0f);
    filter_.design(blocks.count, [&](int lane, const Row& mean, Row& noise) {
      const int64_t n = blocks.first + lane + 1;
      const bool is_loud = level_.excess(n, energy[lane]) > 15;
      const bool is_speech = n > 4 && hangover_.is_speech(is_loud);
      findings[n - 1].is_in_long_run = hangover_.is_in_long_run();
      if (is_speech) return;
      for (int i = 0; i < noise.size(); ++i) {
        move_towards(noise[i], sqrt(mean[i]), std::max(1.0f / n, 0.01f));
        noise[i] = max(noise[i], kEpsilon);
      }
    });
    report(blocks, power, findings);
    filter_.apply(out);
  }

 private:
  void report(Span blocks, const Lanes& power, Recent<Findings>& findings) {
    const Vec clean_sum = filter_.clean_sum(blocks.count);
    const Vec log_clean_sum = log(max(clean_sum, std::numeric_limits<float>::min()));
    const Vec high =
        high_power(sum_of(power, 33, 38), sum_of(power, 39, 48), sum_of(power, 49, 64));
    const Vec variance = variance_of(filter_.gains(), kPairedBins - 1);
    const Vec band_sum = sum_of(filter_.band_gains(), 0, kWienerBands - 1);
    const Vec low_band = sum_of(filter_.band_gains(), 1, 3) / 3.0f;
    for (int lane = 0; lane < blocks.count; ++lane) {
      Findings& found = findings[blocks.first + lane];
      found.clean_sum = clean_sum[lane];
      found.log_clean_sum = log_clean_sum[lane];
      found.high_power = high[lane];
      found.gain_variance = variance[lane];
      found.band_gain_sum = band_sum[lane];
      found.low_band_gain = low_band[lane];
    }
  }

  static Vec variance_of(const Lanes& values, int count) {
    const Vec mean = sum_of(values, 0, count - 1) / static_cast<float>(count);
    Vec sum = {};
    for (int k = 0; k < count; ++k) sum += (values[k] - mean) * (values[k] - mean);
    return sum / static_cast<float>(count);
  }

  WienerFilter filter_;
  NoiseLevel level_{20, 0.03f, 0.01f, 80};
  Hangover hangover_;
};

// It updates the noise in every block, and filters speech more gently than pauses. It also removes
// the offset from its output.
class SecondStage {
 public:
  void run(const Signal& in, Span blocks, const Recent<Findings>& findings, float* out) {
    filter_.analyse(in, blocks);
    filter_.design(blocks.count, [&](int lane, const Row& mean, Row& noise) {
      const int64_t n = blocks.first + lane + 1;
      for (int i = 0; i < noise.size(); ++i) noise[i] = next_noise(n, mean[i], noise[i]);
    });
    soften(blocks, findings);
    filter_.apply(out);
    remove_offset(out, blocks.count * kBlock);
  }

 private:
  static FRONTEND_INLINE Vec next_noise(int64_t n, Vec mean, Vec noise) {
    Vec power = noise * noise;
    if (n <= 10) {
      move_towards(power, mean, 1.0f / n);
    } else {
      power *= 0.9f + 0.1f * mean / (mean + power) * (1.0f + power / (power + 0.1f * mean));
    }
    return max(sqrt(power), kEpsilon);
  }

  void soften(Span blocks, const Recent<Findings>& findings) {
    constexpr float kDbPerNat = 8.6858896f, kLeastSnr = -100.0f / 3;
    const Vec log_noise_sum = log(filter_.noise_sum(blocks.count));
    Vec shares = {};
    for (int lane = 0; lane < blocks.count; ++lane) {
      const int64_t t = blocks.first + lane;
      float log_clean = 0;
      for (int ahead = 0; ahead < 3; ++ahead) log_clean += findings[t + ahead].log_clean_sum;
      const float snr = std::max(kDbPerNat * (log_clean / 3 - log_noise_sum[lane]), kLeastSnr);
      const bool is_pause = low_snr_.excess(t + 1, snr) < 3.5f;
      if (findings[t + 2].clean_sum > 100) {
        share_ = is_pause ? std::min(share_ + 0.15f, 0.8f) : std::max(share_ - 0.3f, 0.1f);
      }
      shares[lane] = share_;
    }
    Lanes& gains = filter_.band_gains();
    for (int b = 0; b < kWienerBands; ++b) gains[b] = shares * gains[b] + (1.0f - shares);
  }

  void remove_offset(float* samples, int count) {
    for (int i = 0; i < count; ++i) {
      last_out_ = (samples[i] - last_in_) + 1023.0 / 1024 * last_out_;
      last_in_ = samples[i];
      samples[i] = static_cast<float>(last_out_);
    }
  }

  WienerFilter filter_;
  NoiseLevel low_snr_{10, 0.05f, 0.01f};
  float share_ = 0.8f;  // Of the filter that is applied.
  double last_in_ = 0, last_out_ = 0;
};

}  // namespace frontend::FRONTEND_ISA::afe
