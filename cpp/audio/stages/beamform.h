// Makes one channel of several, by a linear filter that passes the voice and as little else as it
// can. It needs no geometry: a denoiser of its own tells speech from noise, and that steers it.
//
// Within a segment of frames the filter glides from that of one boundary to that of the next.
#pragma once

#include "audio/channel_checks.h"
#include "audio/steering.h"
#include "simd/denormals.h"

namespace frontend::FRONTEND_ISA {

inline Cloned<Stage> make_audio_stage(const Parameters& own);

class Beamform final : public Stage {
 public:
  explicit Beamform(const Parameters& own)
      : shape_(own),
        stft_(shape_),
        frames_(own.whole("segment", 1, kLongestSegment)),
        reach_(own.whole("reach", 1, kFarthestReach)) {
    for (const Parameters& stage : own.parts("denoiser")) denoiser_.add(make_audio_stage(stage));
    if (!denoiser_.keeps_rate()) refuse_plan("denoiser", "must keep the sample rate");
  }

  int start(int channels, const std::string& key) override {
    check_microphones(channels);
    channels_ = channels;
    if (channels == 1) return 1;
    if (denoiser_.start(channels, key) != channels)
      refuse_plan("denoiser", "must keep the channels");
    state_.emplace(shape_, channels, frames_, reach_);
    return 1;
  }

  int64_t delay() const override {
    const int64_t frames = int64_t{reach_ + 1} * frames_;
    return std::min(denoiser_.delay() + (frames - 1) * shape_.shift + shape_.length - 1,
                    kWholeUtterance);
  }

  int64_t push(Rows in, bool last, float* out) override {
    if (channels_ == 1) return std::copy_n(in.values, in.count, out) - out;
    const FlushDenormals guard;
    State& s = *state_;
    float* const denoised = denoised_.reserve(denoiser_.most_rows(in.count, last) * channels_);
    s.noisy.append(in);
    s.denoised.append({denoised, denoiser_.push(in, last, denoised)});

    const int64_t frames =
        last ? shape_.total_frames(s.noisy.end()) + frames_ - 1 : s.denoised.end() / shape_.shift;
    const int64_t segments = frames / frames_;
    float* const begin = out;
    while (s.steering.measured() < segments) {
      measure();
      if (s.steering.measured() >= reach_) out = pass_boundary(out);
    }
    while (last && boundary_ <= segments) out = pass_boundary(out);
    return out - begin;
  }

 private:
  static constexpr int kLongestSegment = 256;
  static constexpr int kFarthestReach = 16;

  // All that depends on the number of channels.
  struct State {
    State(const StftShape& shape, int channels, int frames, int reach)
        : noisy(channels),
          denoised(channels),
          spectra(reach + 1, Spectrogram(shape.groups(), frames, channels)),
          denoised_spectra(spectra[0]),
          gaps(channels),
          steering(shape, channels, reach),
          filters(2, ComplexMatrix(shape.groups(), channels)) {}

    Tape noisy;
    Tape denoised;
    std::vector<Spectrogram> spectra;  // A ring of the segments that wait for a filter.
    Spectrogram denoised_spectra;
    std::vector<int> gaps;
    Steering steering;
    std::vector<ComplexMatrix> filters;  // Of the last two boundaries.
    std::vector<float> sums;
  };

  void measure() {
    check_for_interrupt();
    State& s = *state_;
    const int64_t segment = s.steering.measured(), first = segment * frames_;
    Spectrogram& spectra = s.spectra[segment % s.spectra.size()];
    for (int c = 0; c < channels_; ++c) {
      stft_.analyse(s.noisy, c, first, frames_, spectra, c);
      stft_.analyse(s.denoised, c, first, frames_, s.denoised_spectra, c);
      s.gaps[c] = 0;
      for (int64_t t = first; t < first + frames_; ++t) {
        s.gaps[c] += s.noisy.is_constant(c, shape_.start(t), shape_.shift);
      }
    }
    s.steering.measure(spectra, s.denoised_spectra, frames_, s.gaps);
    s.noisy.forget_before(shape_.start(first + frames_));
    s.denoised.forget_before(shape_.start(first + frames_));
  }

  // Finds the next boundary's filter, and writes the segment that ends there.
  float* pass_boundary(float* out) {
    State& s = *state_;
    const int64_t segment = boundary_ - 1;
    const ComplexMatrix& before = s.filters[(boundary_ + 1) % 2];
    ComplexMatrix& after = s.filters[boundary_ % 2];
    s.steering.find_filters(boundary_++, after);
    if (segment < 0) return out;

    Spectrogram& spectra = s.spectra[segment % s.spectra.size()];
    for (int group = 0; group < shape_.groups(); ++group) {
      for (int t = 0; t < frames_; ++t) {
        Complex* const frame = spectra[group][t];
        const Vec share = splat((t + 0.5f) / frames_);
        frame[0] = dot(frame, before[group], channels_) * (1.0f - share) +
                   dot(frame, after[group], channels_) * share;
      }
    }
    stft_.synthesise(spectra, 0, frames_, 0, s.sums);
    const int64_t origin = shape_.start(segment * frames_);
    const int64_t end = std::min(shape_.start((segment + 1) * frames_), s.noisy.end());
    for (int64_t n = std::max<int64_t>(origin, 0); n < end; ++n) *out++ = s.sums[n - origin];
    return out;
  }

  StftShape shape_;
  Stft stft_;
  int frames_;  // In a segment.
  int reach_;
  Chain denoiser_;

  int channels_ = 0;
  std::optional<State> state_;
  int64_t boundary_ = 0;  // The next to get a filter.
  Scratch denoised_;
};

}  // namespace frontend::FRONTEND_ISA
