// The advanced front end at 16 kHz. The lower half of the band takes the path of 8 kHz audio, and
// the upper half adds three bands to its cepstrum.
#pragma once

#include "afe/wiener.h"

namespace frontend::FRONTEND_ISA::afe {

constexpr int kMelBands = 23;
constexpr int kUpperBands = 3;

// A pair of mirror filters of 118 taps. Both come from the same two sums, over the even and the odd
// samples.
class BandSplit {
 public:
  void run(const float* in, Span blocks, float* lower, float* upper) {
    float* const even = even_.append(blocks.count);
    float* const odd = odd_.append(blocks.count);
    for (int k = 0; k < blocks.count * kBlock; ++k) {
      even[k] = in[2 * k];
      odd[k] = in[2 * k + 1];
    }
    Vec signs = {};  // They turn the upper half the right way up.
    for (int lane = 0; lane < kLanes; ++lane) signs[lane] = lane % 2 ? -1 : 1;
    for (int k = 0; k < blocks.count * kBlock; k += kAtOnce * kLanes) {
      Vec evens[kAtOnce] = {}, odds[kAtOnce] = {};
      for (int m = 0; m < kHalf; ++m) {
        const float even_tap = tap(2 * m), odd_tap = tap(2 * m + 1);
        for (int i = 0; i < kAtOnce; ++i) {
          evens[i] += even_tap * load(even + k + i * kLanes - m);
          odds[i] += odd_tap * load(odd + k + i * kLanes - m - 1);
        }
      }
      for (int i = 0; i < kAtOnce; ++i) {
        store(lower + k + i * kLanes, evens[i] + odds[i]);
        store(upper + k + i * kLanes, signs * (evens[i] - odds[i]));
      }
    }
  }

 private:
  static constexpr int kAtOnce = kBlock / kWidestLanes;
  static constexpr int kHalf = 59;
  static constexpr float kFirstHalf[kHalf] = {
      1584,   805,     -4192,   -8985,  -5987,  2583,    4657,    -3035,   -7004,  1542,
      8969,   567,     -10924,  -3757,  12320,  7951,    -12793,  -13048,  11923,  18793,
      -9331,  -24802,  4694,    30570,  2233,   -35439,  -11526,  38680,   23114,  -39474,
      -36701, 36999,   51797,   -30419, -67658, 18962,   83318,   -1927,   -97566, -21284,
      108971, 51215,   -115837, -88430, 116130, 133716,  -107253, -188497, 85497,  255795,
      -44643, -342699, -28185,  468096, 167799, -696809, -519818, 1446093, 3562497};

  static FRONTEND_INLINE float tap(int m) {
    return kFirstHalf[std::min(m, 2 * kHalf - 1 - m)] / (1 << 23);
  }

  Signal even_, odd_;
};

// Each band mixes two estimates: one by spectral subtraction, and one that borrows the attenuation
// that the Wiener filters gave the top of the lower half.
class UpperBands {
 public:
  // Appends to the log `bands`, and returns the energy that it adds. `lower` is the spectrum that
  // those came from.
  Vec append(const Signal& upper, Span frames, const Recent<Findings>& findings, const Lanes& lower,
             Lanes& bands) {
    constexpr float kEmphasis = 1.9f,
                    kLogEmphasis = 0.64185389f;  // As pre-emphasis gives at 4 kHz.
    upper.read(frames, 0, kFrame, frames_);
    filters_.apply(spectrum_.paired(frames_), sums_);
    track_noise(frames);

    Vec log_gain = high_power(0.5f * sum_of(lower, 66, 76), 0.5f * sum_of(lower, 78, 96),
                              0.5f * sum_of(lower, 98, 128));
    for (int lane = 0; lane < frames.count; ++lane) {
      log_gain[lane] -= findings[frames.first + lane].high_power;
    }
    for (int b = 0; b < kUpperBands; ++b) {
      const Vec rest = max(sums_[b] - 1.5f * noises_[b], 0.1f * sums_[b]);
      const Vec borrowed = floored_log(sums_[b]) + kLogEmphasis + log_gain;
      bands[kMelBands + b] = 0.7f * borrowed + 0.3f * floored_log(kEmphasis * rest);
    }
    const Vec below = bands[kMelBands - 1], above = bands[kMelBands];
    bands[kMelBands - 1] = 0.8f * below + 0.2f * above;
    bands[kMelBands] = 0.8f * above + 0.2f * below;

    Vec energy = {};
    for (int b = 0; b < kUpperBands; ++b) energy += exp(bands[kMelBands + b]);
    return energy / kEmphasis;
  }

 private:
  static double weight(int band, int bin) {
    constexpr int kCorners[] = {1, 8, 19, 37, 64};
    return triangle(bin, kCorners[band], kCorners[band + 1], kCorners[band + 2]);
  }

  static const Matrix& weights() {
    static const Matrix matrix = tabulate(kUpperBands, kPairedBins, weight);
    return matrix;
  }

  void track_noise(Span frames) {
    const Vec energy = log(max(sum_of(sums_, 0, kUpperBands - 1), 0.001f));
    for (int lane = 0; lane < frames.count; ++lane) {
      const int64_t n = frames.first + lane + 1;
      const bool is_speech = hangover_.is_speech(level_.excess(n, energy[lane]) > 2.2f);
      for (int b = 0; b < kUpperBands; ++b) {
        if (!is_speech) {
          const float sum = sums_[b][lane];
          const bool is_quick = n < 10 || sum < noise_[b];
          move_towards(noise_[b], sum, is_quick ? std::max(1.0f / n, 0.01f) : 0.005f);
          noise_[b] = std::max(noise_[b], kEpsilon);
        }
        noises_[b][lane] = noise_[b];
      }
    }
  }

  PowerSpectrum spectrum_ = PowerSpectrum::hann();
  Filterbank filters_{weights()};
  NoiseLevel level_{1.2f, 0.02f, 0.005f};
  Hangover hangover_;
  float noise_[kUpperBands] = {};
  Lanes frames_{kFrame}, sums_{kUpperBands}, noises_{kUpperBands};
};

}  // namespace frontend::FRONTEND_ISA::afe
