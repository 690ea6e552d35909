// What the parts of ETSI's advanced front end share. It works at 8 kHz, in blocks of 10 ms.
#pragma once

#include "analysis/fft.h"
#include "analysis/filterbank.h"
#include "simd/math.h"
#include "simd/transpose.h"

namespace frontend::FRONTEND_ISA::afe {

constexpr int kBlock = 80;
constexpr int kFrame = 200;
constexpr int kFftSize = 256;
constexpr int kBins = kFftSize / 2 + 1;
constexpr int kPairedBins = kFftSize / 4 + 1;
constexpr float kEpsilon = 4.5399930e-5f;  // exp(-10)

// Consecutive blocks or frames, one to a lane.
struct Span {
  int64_t first;
  int count;

  int64_t end() const { return first + count; }

  // The same span of a later part, which lags by so many and so starts with fewer.
  Span lagging(int blocks) const {
    const int64_t begin = std::max<int64_t>(0, first - blocks);
    return {begin, static_cast<int>(std::max(begin, end() - blocks) - begin)};
  }
};

// The latest samples of a signal, which is zero before its start.
class Signal {
 public:
  // Where the next blocks go. There is room for kLanes of them, however many count.
  float* append(int blocks) {
    std::memmove(values_.data(), at(end_ - kKept), kKept * sizeof(float));
    origin_ = end_ - kKept;
    end_ += blocks * kBlock;
    return values_.data() + kKept;
  }

  const float* at(int64_t sample) const { return values_.data() + (sample - origin_); }

  // So many samples from `offset` within each block. Spare lanes repeat the last.
  void read(Span blocks, int offset, int count, Lanes& lanes) const {
    RowsIn rows;
    for (int lane = 0; lane < kLanes; ++lane) {
      rows[lane] = at((blocks.first + std::min(lane, blocks.count - 1)) * kBlock + offset);
    }
    to_lanes(rows, count, lanes);
  }

 private:
  static constexpr int kKept = 6 * kBlock;  // The cepstrum's lag behind the input.

  std::array<float, kKept + kLanes * kBlock> values_ = {};
  int64_t origin_ = -kKept;
  int64_t end_ = 0;
};

// A value for each of the latest blocks, until a later part has caught up with it.
template <class Value>
class Recent {
 public:
  Value& operator[](int64_t block) { return values_[block % values_.size()]; }
  const Value& operator[](int64_t block) const { return values_[block % values_.size()]; }

 private:
  std::array<Value, 2 * kWidestLanes> values_ = {};
};

template <class Value>
FRONTEND_INLINE void move_towards(Value& value, Value target, float rate) {
  value += rate * (target - value);
}

FRONTEND_INLINE Vec floored_log(Vec x) { return log(max(x, kEpsilon)); }

// Both ends count.
inline Vec sum_of(const Lanes& values, int first, int last) {
  Vec sum = {};
  for (int i = first; i <= last; ++i) sum += values[i];
  return sum;
}

inline Vec energy_of(const Vec* samples, int count) {
  Vec even = {}, odd = {};
  for (int i = 0; i < count; i += 2) {
    even += samples[i] * samples[i];
    odd += samples[i + 1] * samples[i + 1];
  }
  return even + odd;
}

template <class Entry>
Matrix tabulate(int rows, int columns, Entry entry) {
  Matrix matrix{rows, columns, {}};
  for (int row = 0; row < rows; ++row) {
    for (int column = 0; column < columns; ++column) {
      matrix.values.push_back(static_cast<float>(entry(row, column)));
    }
  }
  return matrix;
}

// Its height is 1 at the centre, and 0 at both ends.
inline double triangle(int x, int left, int centre, int right) {
  if (x <= left || x >= right) return 0;
  return x < centre ? 1.0 * (x - left) / (centre - left) : 1.0 * (right - x) / (right - centre);
}

// The mean of the first nine values. After those it follows any that lie under `reach` above it.
class NoiseLevel {
 public:
  NoiseLevel(float reach, float fall, float rise, float least = -INFINITY)
      : reach_(reach), fall_(fall), rise_(rise), least_(least) {}

  // Takes the nth value, and returns how far that lies above the new level.
  float excess(int64_t n, float value) {
    if (n < 10) {
      move_towards(level_, value, 1.0f / n);
    } else if (value - level_ < reach_) {
      move_towards(level_, value, value < level_ ? fall_ : rise_);
    }
    level_ = std::max(level_, least_);
    return value - level_;
  }

 private:
  float reach_, fall_, rise_, least_;
  float level_ = 0;
};

// Loud blocks are speech, and so are the 15 that follow a long run of them.
class Hangover {
 public:
  bool is_speech(bool is_loud) {
    if (!is_loud && is_in_long_run()) left_ = 15;
    run_ = is_loud ? run_ + 1 : 0;
    if (is_loud || left_ == 0) return is_loud;
    --left_;
    return true;
  }

  bool is_in_long_run() const { return run_ > 4; }

 private:
  int64_t run_ = 0;
  int left_ = 0;
};

class PowerSpectrum {
 public:
  static PowerSpectrum hann() { return PowerSpectrum(0.5); }
  static PowerSpectrum hamming() { return PowerSpectrum(0.54); }

  const Lanes& of(const Lanes& frames) {
    for (int i = 0; i < kFrame; ++i) windowed_[i] = window_[i] * frames[i];
    for (int i = kFrame; i < kFftSize; ++i) windowed_[i] = Vec{};
    Vec* const power = power_.data();
    fft_.transform(windowed_, [power](int k, Vec re, Vec im) { power[k] = re * re + im * im; });
    return power_;
  }

  // The mean of each two bins, and then the last bin.
  const Lanes& paired(const Lanes& frames) {
    of(frames);
    for (int k = 0; k + 1 < kPairedBins; ++k) {
      power_[k] = 0.5f * (power_[2 * k] + power_[2 * k + 1]);
    }
    power_[kPairedBins - 1] = power_[kBins - 1];
    return power_;
  }

 private:
  explicit PowerSpectrum(double mean) {
    for (int i = 0; i < kFrame; ++i) {
      window_[i] = static_cast<float>(mean - (1 - mean) * std::cos(2 * kPi * (i + 0.5) / kFrame));
    }
  }

  std::array<float, kFrame> window_;
  RealFft fft_{kFftSize};
  Lanes windowed_{kFftSize};
  Lanes power_{kBins};
};

}  // namespace frontend::FRONTEND_ISA::afe
