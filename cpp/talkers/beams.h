// A beamformer for each talker and each segment of frames, from the mixture's posteriors.
//
// The talker's own covariance is taken over many seconds, since people sit still. That of all the
// rest is mostly from the second around the segment, so the few nulls that an array has go to
// whoever is speaking just then. The posterior also masks the result, gently.
#pragma once

#include "audio/mvdr.h"
#include "simd/denormals.h"
#include "talkers/mixture.h"

namespace frontend::FRONTEND_ISA {

class Beams {
 public:
  Beams(const Parameters& plan, const Spectra& spectra, int talkers)
      : spectra_(spectra),
        talkers_(talkers),
        size_(spectra.channels()),
        packed_(size_ * size_),
        segment_(plan.count("segment")),
        segments_((spectra.frames() + segment_ - 1) / segment_),
        floor_(plan.number("mask_floor", 0, 1)),
        masks_(talkers * spectra.frames()),
        sums_((talkers + 1) * segments_ * packed_),
        rest_(segments_ * packed_),
        speech_(segments_ * packed_),
        noise_(segments_ * packed_),
        scratch_(packed_),
        both_(size_),
        filter_(1, size_),
        mvdr_(size_) {}

  // Fills frames x talkers.
  void run(Mixture& mixture, int group, ComplexMatrix& out) {
    check_for_interrupt();
    gather(mixture, group);
    for (int talker = 0; talker < talkers_; ++talker) {
      find_covariances(talker);
      for (int s = 0; s < segments_; ++s) {
        unpack(&speech_[s * packed_], size_, both_.speech);
        unpack(&noise_[s * packed_], size_, both_.noise);
        mvdr_.find_filter(both_, size_, 0, filter_[0]);
        for (int t = s * segment_; t < std::min((s + 1) * segment_, spectra_.frames()); ++t) {
          out[t][talker] = dot(spectra_.at(group, t), filter_[0], size_) * mask(talker, t);
        }
      }
    }
  }

 private:
  // A segment counts for `weight`, times `decay` for each segment of its distance.
  struct Memory {
    float decay, weight;
  };
  static constexpr Memory kOfSpeech[] = {{0.9f, 0.1f}, {1, 0.01f}};
  static constexpr Memory kOfRest[] = {{0.6f, 1}, {0.9f, 0.03f}};

  Vec& mask(int talker, int frame) { return masks_[talker * spectra_.frames() + frame]; }
  Vec* sums(int k) { return &sums_[k * segments_ * packed_]; }

  void gather(Mixture& mixture, int group) {
    sums_.clear();
    for (int t = 0; t < spectra_.frames(); ++t) {
      const Vec* const posteriors = mixture.posteriors(group, t);
      pack_outer(spectra_.at(group, t), size_, splat(1), scratch_.data());
      for (int k = 0; k <= talkers_; ++k) {
        add_scaled(scratch_.data(), posteriors[k], packed_, sums(k) + t / segment_ * packed_);
        if (k < talkers_) mask(k, t) = floor_ + (1 - floor_) * posteriors[k];
      }
    }
  }

  void find_covariances(int talker) {
    rest_.clear(), speech_.clear(), noise_.clear();
    for (int k = 0; k <= talkers_; ++k) {
      if (k != talker) add_scaled(sums(k), splat(1), rest_.size(), rest_.data());
    }
    for (const Memory& memory : kOfSpeech) add_around(sums(talker), memory, speech_.data());
    for (const Memory& memory : kOfRest) add_around(rest_.data(), memory, noise_.data());
  }

  // One recursion from the start, and one from the end.
  void add_around(const Vec* from, Memory memory, Vec* to) {
    scratch_.clear();
    for (int at = 0; at < segments_ * packed_; at += packed_) {
      for (int i = 0; i < packed_; ++i) {
        scratch_[i] = scratch_[i] * memory.decay + from[at + i];
        to[at + i] += scratch_[i] * memory.weight;
      }
    }
    scratch_.clear();
    for (int at = (segments_ - 1) * packed_; at >= 0; at -= packed_) {
      for (int i = 0; i < packed_; ++i) {
        to[at + i] += scratch_[i] * memory.weight;
        scratch_[i] = (scratch_[i] + from[at + i]) * memory.decay;
      }
    }
  }

  const Spectra& spectra_;
  int talkers_;
  int size_;
  int packed_;
  int segment_;  // In frames.
  int segments_;
  float floor_;

  Vectors masks_;
  Vectors sums_;  // Classes x segments, packed.
  Vectors rest_;
  Vectors speech_;
  Vectors noise_;
  Vectors scratch_;
  Covariances both_;
  ComplexMatrix filter_;
  Mvdr mvdr_;
};

inline Separated separate(const Parameters& plan, const Excerpt& excerpt, const Matrix& labels) {
  constexpr double kMostSilence = 0.5;
  const FlushDenormals guard;
  const StftShape shape(plan);
  const Spectra spectra(shape, excerpt, sounding(excerpt, kMostSilence));
  const int talkers = labels.rows, frames = spectra.frames();
  if (labels.columns != frames) throw std::invalid_argument("each frame needs its labels");

  Mixture mixture(plan, shape, spectra, labels);
  Beams beams(plan, spectra, talkers);
  Spectrogram heard(shape.groups(), frames, talkers);
  for (int group = 0; group < shape.groups(); ++group) beams.run(mixture, group, heard[group]);

  Separated result{{talkers, static_cast<int>(excerpt.count), {}}, {talkers, frames, {}}};
  Stft stft(shape);
  for (int talker = 0; talker < talkers; ++talker) {
    std::vector<float> samples;
    stft.synthesise(heard, 0, frames, talker, samples);
    const auto first = samples.begin() - shape.start(0);
    result.tracks.values.insert(result.tracks.values.end(), first, first + excerpt.count);
    for (int t = 0; t < frames; ++t) result.shares.values.push_back(mixture.share(t, talker));
  }
  return result;
}

}  // namespace frontend::FRONTEND_ISA
