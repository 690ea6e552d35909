// Gives channels that hear the same sound the same gains, so that a voice stays where it is between
// them. Each has a method of its own, and a band keeps as much as any of them would keep.
#pragma once

#include "audio/live_groups.h"
#include "frame_queue.h"

namespace frontend::FRONTEND_ISA {

class ChannelLink {
 public:
  // A frame's gains wait for so many more frames, which then have a say in its groups too.
  ChannelLink(const Analysis& analysis, int channels, int64_t lookahead)
      : analysis_(analysis),
        lookahead_(lookahead),
        live_(channels, analysis.given.exact("sample_frequency", 1, ChannelMatch::kHighestRate)),
        coming_(channels),
        groups_(channels),
        leaders_(channels) {}

  void hear(Rows in) {
    live_.push(in, [&] {
      const std::vector<int>& groups = live_.groups();
      coming_.filled_to(std::copy(groups.begin(), groups.end(), coming_.room(1)));
    });
  }

  // Takes the same frames of each channel. Gains above the first `bands` stay each channel's own.
  void share_gains(const std::vector<Batch>& batches, int bands) {
    const int vectors = std::min(batches[0][0].log_gain.size(), bands / kLanes);
    for (int lane = 0; lane < batches[0].size(); ++lane) {
      move_to(batches[0][lane].index);
      std::fill(leaders_.begin(), leaders_.end(), nullptr);
      each_sounding(batches, lane, [=](Row& own, Row*& leader) {
        if (!leader) leader = &own;
        for (int i = 0; i < vectors; ++i) (*leader)[i] = max((*leader)[i], own[i]);
      });
      each_sounding(batches, lane, [=](Row& own, Row*& leader) {
        if (leader != &own) std::copy_n(leader->data(), vectors, own.data());
      });
    }
  }

  void report(std::vector<Finding>& all) const { live_.report(all); }

 private:
  // Takes the groups as they were when the last sample that this frame waits for arrived.
  void move_to(int64_t frame) {
    const int64_t samples = analysis_.frame_start(frame + lookahead_) + analysis_.frame_length;
    for (; steps_ < samples / live_.step() && coming_.size() > 0; ++steps_) {
      std::copy_n(coming_.take(1).values, groups_.size(), groups_.begin());
    }
  }

  template <class Take>
  void each_sounding(const std::vector<Batch>& batches, int lane, Take take) {
    for (size_t c = 0; c < batches.size(); ++c) {
      if (!batches[c][lane].silent) take(batches[c][lane].log_gain, leaders_[groups_[c]]);
    }
  }

  const Analysis& analysis_;
  int64_t lookahead_;
  LiveGroups live_;
  RowQueue coming_;  // The groups after each step that the frames have not reached.
  int64_t steps_ = 0;
  std::vector<int> groups_;
  std::vector<Row*> leaders_;  // For each group, the gains of its first channel that sounds.
};

}  // namespace frontend::FRONTEND_ISA
