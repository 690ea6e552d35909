// The short-time spectra of several channels, and the way back, for stages that work across them.
//
// The signal is zero beyond its ends, and every sample lies in as many frames as any other.
#pragma once

#include "analysis/fft.h"
#include "audio/complex_matrix.h"
#include "audio/tape.h"
#include "simd/transpose.h"

namespace frontend::FRONTEND_ISA {

struct StftShape {
  explicit StftShape(const Parameters& own)
      : window(own.row("window")),
        length(static_cast<int>(window.size())),
        synthesis(own.row("synthesis", length)),
        shift(own.whole("shift", 1, length - 1)) {
    if (length % 2) refuse_plan("window", "must have an even length");
  }

  int bins() const { return length / 2 + 1; }
  int groups() const { return vectors_for(bins()); }  // Of kLanes bins.
  int64_t start(int64_t frame) const { return (frame + 1) * shift - length; }
  int64_t total_frames(int64_t samples) const {
    return samples > 0 ? (samples + length - 1) / shift : 0;
  }

  const std::vector<float>& window;
  int length;
  const std::vector<float>& synthesis;  // With it, the overlapping frames sum to the signal.
  int shift;
};

// Frames x channels for each group of bins, since each bin is a problem of its own.
class Spectrogram {
 public:
  Spectrogram(int groups, int frames, int channels) {
    groups_.reserve(groups);
    for (int i = 0; i < groups; ++i) groups_.emplace_back(frames, channels);
  }

  ComplexMatrix& operator[](int group) { return groups_[group]; }
  const ComplexMatrix& operator[](int group) const { return groups_[group]; }

 private:
  std::vector<ComplexMatrix> groups_;
};

class Stft {
 public:
  explicit Stft(const StftShape& shape)
      : shape_(shape),
        fft_(shape.length),
        rows_(shape.length),
        frames_(shape.length),
        scratch_(shape.length),
        real_(shape.bins()),
        imaginary_(shape.bins()),
        ones_(shape.bins()) {
    std::fill_n(ones_.data(), ones_.size(), splat(1));
  }

  // Writes one channel's `count` frames from `first` on, to a column's rows from 0 on.
  void analyse(const Tape& tape, int channel, int64_t first, int count, Spectrogram& to,
               int column) {
    for (int done = 0; done < count; done += kLanes) {
      const int lanes = std::min(kLanes, count - done);
      for (int lane = 0; lane < lanes; ++lane) {
        tape.read(channel, shape_.start(first + done + lane), shape_.length, rows_.floats(lane));
      }
      rows_.write(lanes, frames_);
      for (int n = 0; n < shape_.length; ++n) frames_[n] *= shape_.window[n];
      fft_.transform(frames_, [&](int k, Vec re, Vec im) { real_[k] = re, imaginary_[k] = im; });
      for (int group = 0; group < shape_.groups(); ++group) {
        Vec re[kLanes], im[kLanes];
        std::copy_n(&real_[group * kLanes], kLanes, re);
        std::copy_n(&imaginary_[group * kLanes], kLanes, im);
        transpose(re), transpose(im);
        for (int lane = 0; lane < lanes; ++lane) {
          to[group][done + lane][column] = {re[lane], im[lane]};
        }
      }
    }
  }

  // Adds the frames of `count` rows from `row` on to `sums`, which holds what the call before left.
  // Its first `count` hops are then final.
  void synthesise(const Spectrogram& from, int row, int count, int channel,
                  std::vector<float>& sums) {
    const int overlap = shape_.length - shape_.shift;
    if (!sums.empty()) sums.erase(sums.begin(), sums.end() - overlap);
    sums.resize(static_cast<size_t>(count) * shape_.shift + overlap);
    for (int done = 0; done < count; done += kLanes) {
      const int lanes = std::min(kLanes, count - done);
      for (int group = 0; group < shape_.groups(); ++group) {
        Vec re[kLanes] = {}, im[kLanes] = {};
        for (int lane = 0; lane < lanes; ++lane) {
          const Complex& value = from[group][row + done + lane][channel];
          re[lane] = value.re, im[lane] = value.im;
        }
        transpose(re), transpose(im);
        std::copy_n(re, kLanes, &real_[group * kLanes]);
        std::copy_n(im, kLanes, &imaginary_[group * kLanes]);
      }
      imaginary_[0] = imaginary_[shape_.bins() - 1] = Vec{};
      fft_.invert(real_, imaginary_, ones_, scratch_, [&](int n, Vec x) { frames_[n] = x; });
      rows_.read(frames_);
      const float* const window = shape_.synthesis.data();
      for (int lane = 0; lane < lanes; ++lane) {
        const float* const frame = rows_.floats(lane);
        float* const to = sums.data() + static_cast<size_t>(done + lane) * shape_.shift;
        for (int n = 0; n < shape_.length; ++n) to[n] += window[n] * frame[n];
      }
    }
  }

 private:
  const StftShape shape_;
  RealFft fft_;
  RowTile rows_;
  Lanes frames_;
  Lanes scratch_;
  Lanes real_;
  Lanes imaginary_;
  Lanes ones_;
};

}  // namespace frontend::FRONTEND_ISA
