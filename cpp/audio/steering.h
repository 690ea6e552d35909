// Follows the voice for a beamformer. Time is cut into segments, and each boundary between two gets
// a filter from the segments around it, the nearer counting for more.
#pragma once

#include "audio/mvdr.h"
#include "audio/stft.h"

namespace frontend::FRONTEND_ISA {

class Steering {
 public:
  // A boundary's filter is from `reach` segments on each side.
  Steering(const StftShape& shape, int channels, int reach)
      : shape_(shape),
        channels_(channels),
        reach_(reach),
        segments_(2 * reach, Segment(shape.groups(), channels)),
        shares_(channels, 1),
        found_(1, channels),
        summed_(channels),
        mvdr_(channels) {
    usable_.reserve(channels);
  }

  int64_t measured() const { return measured_; }

  // Takes the next segment, before and after denoising. `gaps` counts each channel's frames of
  // digital silence.
  void measure(const Spectrogram& noisy, const Spectrogram& denoised, int frames,
               const std::vector<int>& gaps) {
    Segment& segment = segments_[measured_++ % segments_.size()];
    segment.gaps = gaps;
    std::fill(segment.powers.begin(), segment.powers.end(), Powers{});
    for (int group = 0; group < shape_.groups(); ++group) {
      Covariances& sums = segment.by_group[group];
      sums.speech.clear(), sums.noise.clear();
      for (int t = 0; t < frames; ++t) add(noisy[group][t], denoised[group][t], sums);
      for (int c = 0; c < channels_; ++c) {
        add_power(noisy[group], frames, c, segment.powers[c].heard);
        add_power(denoised[group], frames, c, segment.powers[c].kept);
      }
    }
  }

  // For the boundary before segment `next`, in order. Writes groups x channels.
  void find_filters(int64_t next, ComplexMatrix& filters) {
    next_ = next;
    choose_channels();
    const int size = static_cast<int>(usable_.size());
    const auto reference = std::find(usable_.begin(), usable_.end(), reference_) - usable_.begin();
    filters.clear();
    for (int group = 0; group < shape_.groups(); ++group) {
      summed_.speech.clear(), summed_.noise.clear();
      each_segment(kSpeechDecay, [&](const Segment& segment, float weight) {
        if (segment.is_whole) add_usable(segment.by_group[group].speech, weight, summed_.speech);
      });
      each_segment(kNoiseDecay, [&](const Segment& segment, float weight) {
        if (segment.is_whole) add_usable(segment.by_group[group].noise, weight, summed_.noise);
      });
      mvdr_.find_filter(summed_, size, static_cast<int>(reference), found_[0]);
      for (int i = 0; i < size; ++i) filters[group][usable_[i]] = found_[0][i];
    }
  }

 private:
  // Of a segment's weight, for each one that is nearer. Talkers change sooner than noises do.
  static constexpr float kSpeechDecay = 0.3f;
  static constexpr float kNoiseDecay = 0.6f;
  static constexpr int kHarmlessGaps = 2;         // Frames of digital silence, in a segment.
  static constexpr double kShareOfSpeech = 0.03;  // A channel with less than this has none.
  // A channel whose share is so many times less than the best one's is taken for broken.
  static constexpr double kBroken = 30;
  // A new reference turns the phase, so the old one stays until it is this far behind.
  static constexpr double kPoorReference = 3;
  static constexpr float kLeastPower = 1e-12f;

  struct Powers {
    double heard = 0, kept = 0;  // By the denoiser.
  };

  struct Segment {
    Segment(int groups, int channels)
        : by_group(groups, Covariances(channels)), powers(channels), gaps(channels) {}

    std::vector<Covariances> by_group;
    std::vector<Powers> powers;  // Of each channel, over all the bins.
    std::vector<int> gaps;
    bool is_whole = true;  // No usable channel has gaps that the others lack.
  };

  // The mask is that of the channel which keeps the most, so a dead or hissing one has no say.
  void add(const Complex* noisy, const Complex* denoised, Covariances& sums) {
    Vec kept = {};
    for (int c = 0; c < channels_; ++c) {
      kept = max(kept, squared_size(denoised[c]) / (squared_size(noisy[c]) + kLeastPower));
    }
    const Vec mask = sqrt(min(kept, 1.0f)), rest = 1.0f - mask, rest_cubed = rest * rest * rest;
    const Vec of_speech = mask * mask * mask, of_noise = rest_cubed * rest_cubed;
    for (int i = 0; i < channels_; ++i) {
      for (int j = 0; j <= i; ++j) {
        const Complex product = times_conjugate(noisy[i], noisy[j]);
        sums.speech[i][j] = sums.speech[i][j] + product * of_speech;
        sums.noise[i][j] = sums.noise[i][j] + product * of_noise;
      }
    }
  }

  // In the order of the bins, so that every width of vector gives the same sum.
  static void add_power(const ComplexMatrix& spectra, int frames, int channel, double& sum) {
    Vec power = {};
    for (int t = 0; t < frames; ++t) power += squared_size(spectra[t][channel]);
    for (int lane = 0; lane < kLanes; ++lane) sum += power[lane];
  }

  template <class Take>
  void each_segment(float decay, Take take) const {
    float weight = 1;
    for (int apart = 0; apart < reach_; ++apart, weight *= decay) {
      for (const int64_t index : {next_ - 1 - apart, next_ + apart}) {
        if (index >= 0 && index < measured_) take(segments_[index % segments_.size()], weight);
      }
    }
  }

  void choose_channels() {
    const auto has_speech = [&](int c) { return share(c) > kShareOfSpeech; };
    usable_.resize(channels_);
    std::iota(usable_.begin(), usable_.end(), 0);
    if (std::any_of(usable_.begin(), usable_.end(), has_speech)) {
      for (int c = 0; c < channels_; ++c) shares_[c] = share(c);
    }

    // In a gap, a channel would seem to have no noise, and be trusted most.
    const int fewest = gaps(best_by([&](int c) { return -gaps(c); }));
    drop([&](int c) { return gaps(c) > fewest + kHarmlessGaps; });
    const int best = best_by([&](int c) { return shares_[c]; });
    drop([&](int c) { return kBroken * shares_[c] < shares_[best]; });
    for (Segment& segment : segments_) {
      const auto own = [&](int c) { return segment.gaps[c]; };
      segment.is_whole =
          own(best_by(own)) <= own(best_by([&](int c) { return -own(c); })) + 2 * kHarmlessGaps;
    }

    const auto is_good = [&](int c) { return kPoorReference * shares_[c] >= shares_[best]; };
    if (!std::count(usable_.begin(), usable_.end(), reference_) || !is_good(reference_)) {
      reference_ = best_by(is_good);  // The first of them.
    }
  }

  template <class Score>
  int best_by(Score score) const {
    const auto is_worse = [&](int a, int b) { return score(a) < score(b); };
    return *std::max_element(usable_.begin(), usable_.end(), is_worse);
  }

  template <class Test>
  void drop(Test is_bad) {
    usable_.erase(std::remove_if(usable_.begin(), usable_.end(), is_bad), usable_.end());
  }

  // In the two segments that get this boundary's filter.
  int gaps(int channel) const {
    int count = 0;
    each_segment(0, [&](const Segment& segment, float weight) {
      if (weight > 0) count += segment.gaps[channel];
    });
    return count;
  }

  double share(int channel) const {
    Powers sum;
    each_segment(1, [&](const Segment& segment, float) {
      sum.heard += segment.powers[channel].heard;
      sum.kept += segment.powers[channel].kept;
    });
    return sum.kept / (sum.heard + kLeastPower);
  }

  void add_usable(const ComplexMatrix& from, float weight, ComplexMatrix& to) const {
    for (size_t i = 0; i < usable_.size(); ++i) {
      for (size_t j = 0; j <= i; ++j) {
        to[i][j] = to[i][j] + from[usable_[i]][usable_[j]] * splat(weight);
      }
    }
  }

  StftShape shape_;
  int channels_;
  int reach_;
  std::vector<Segment> segments_;  // A ring of the latest.
  int64_t measured_ = 0;
  int64_t next_ = 0;
  std::vector<double> shares_;  // Of each channel's power that was speech, when there last was any.
  std::vector<int> usable_;
  int reference_ = 0;

  ComplexMatrix found_;
  Covariances summed_;
  Mvdr mvdr_;
};

}  // namespace frontend::FRONTEND_ISA
