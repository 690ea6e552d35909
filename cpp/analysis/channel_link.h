// Lets a method hear several channels as one, so that they all get the same gains and a voice stays
// where it is between them. It hears their mean power, since a sum of their samples could cancel.
#pragma once

#include "analysis/analyser.h"

namespace frontend::FRONTEND_ISA {

class ChannelLink {
 public:
  ChannelLink(const Analysis& analysis, int channels)
      : channels_(channels), sums_(analysis, Detail::kBands) {}

  // Takes a block of each channel in turn. The last one's powers become those of them all.
  void add(FrameBlock& block, Spectra& spectra) {
    const bool is_first = added_ == 0;
    for (Lanes Spectra::* powers : {&Spectra::power, &Spectra::band_power}) {
      Lanes &sum = sums_.*powers, &own = spectra.*powers;
      for (int i = 0; i < sum.size(); ++i) sum[i] = is_first ? own[i] : sum[i] + own[i];
    }
    Vec &loudest = sums_.log_energy[kRawEnergy], &energy = spectra.log_energy[kRawEnergy];
    loudest = is_first ? energy : max(loudest, energy);
    for (int lane = 0; lane < kLanes; ++lane) {
      silent_[lane] = block.silent[lane] && (is_first || silent_[lane]);
    }
    if (++added_ < channels_) return;

    for (Lanes Spectra::* powers : {&Spectra::power, &Spectra::band_power}) {
      Lanes &sum = sums_.*powers, &own = spectra.*powers;
      for (int i = 0; i < sum.size(); ++i) own[i] = sum[i] / static_cast<float>(channels_);
    }
    energy = loudest;
    block.silent = silent_;
    added_ = 0;
  }

 private:
  int channels_;
  int added_ = 0;
  Spectra sums_;
  std::array<bool, kLanes> silent_ = {};
};

}  // namespace frontend::FRONTEND_ISA
