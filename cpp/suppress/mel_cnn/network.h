// The convolutional network of the learned gain, on a stream. docs/models.md explains its design.
//
// Each frame has a row of channels per group of bands, which the blocks update in place. A block
// works `dilation` frames behind the one before it, so that its context is always complete.
#pragma once

#include "suppress/layers/dense.h"
#include "suppress/mel_cnn/views.h"

namespace frontend::FRONTEND_ISA::mel_cnn {

class Network {
 public:
  static constexpr std::array<int, 7> kDilations = {1, 2, 4, 8, 16, 1, 2};
  static constexpr int kReach = 34;  // Their sum.
  static constexpr int kLookahead = Views::kLookahead + kReach;

  Network(const Parameters& weights, int present)
      : views_(present),
        positions_(weights.array("positions", kGroups, kChannels)),
        input_(weights, "input", kViews * 2 * kGroupBands, kChannels),
        output_(weights, "output", kChannels, 2 * kGroupBands) {
    for (const int dilation : kDilations) {
      const std::string number = std::to_string(blocks_.size());
      blocks_.push_back({dilation,
                         {Dense(weights, "time_in" + number, kChannels + 2 * kShared, kTimeHidden),
                          Dense(weights, "time_out" + number, kTimeHidden, kChannels)},
                         {Dense(weights, "across_in" + number, kGroups * kShared, kAcrossHidden),
                          Dense(weights, "across_out" + number, kAcrossHidden, kGroups * kShared)},
                         History(2 * dilation + kLanes, kGroups * kShared)});
    }
  }

  // A frame's band powers go here before advance(), and stay until its gains have been used.
  History& power() { return power_; }
  Sounding& sounding() { return sounding_; }
  const float* gains(int64_t frame) { return gains_.floats(frame); }

  // Takes in up to kLanes frames from `first` on, and finds the gains kLookahead frames earlier.
  void advance(int64_t first, int count) {
    for (int i = 0; i < count; ++i) views_.smooth(first + i - Views::kSmoothing, power_, sounding_);
    first -= Views::kLookahead;
    embed(select(first, count));
    for (Block& block : blocks_) {
      share(block, first, count);
      first -= block.dilation;
      const Frames frames = select(first, count);
      mix_over_time(block, frames);
      mix_across_groups(block, frames);
    }
    find_gains(select(first, count));
  }

 private:
  static constexpr int kGroups = 8;
  static constexpr int kGroupBands = kOwnBands / kGroups;
  static constexpr int kChannels = 32;
  static constexpr int kShared = 8;
  static constexpr int kTimeHidden = 32;
  static constexpr int kAcrossHidden = 48;
  static constexpr int kWidestRow = 64;
  static constexpr float kOutputScale = 4;
  static constexpr float kLargestOutput = 20;

  struct Branch {
    Dense in, out;
  };
  struct Block {
    int dilation;
    Branch time, across;
    History shared;  // The first kShared channels of each group, as they entered the block.
  };
  // Those of a run of frames that are sound. The rest cost nothing, and count as zeros.
  struct Frames {
    std::array<int64_t, kLanes> indices;
    int count;
    const int64_t* begin() const { return indices.data(); }
    const int64_t* end() const { return indices.data() + count; }
  };

  Frames select(int64_t first, int count) const {
    Frames frames = {};
    for (int64_t t = first; t < first + count; ++t) {
      if (sounding_[t]) frames.indices[frames.count++] = t;
    }
    return frames;
  }

  template <int kCount>
  static FRONTEND_INLINE float* append(const float* from, float* to) {
    std::memcpy(to, from, kCount * sizeof(float));
    return to + kCount;
  }

  // Each group sees its own bands, and half of each neighbour's.
  void embed(const Frames& frames) {
    float* to = rows_.floats();
    for (const int64_t t : frames) {
      Vec views[kViews * kOwnBands / kLanes];
      views_.write(t, power_, sounding_, views);
      float padded[kViews][kOwnBands + kGroupBands] = {};
      for (int view = 0; view < kViews; ++view) {
        const Vec* const bands = views + view * kOwnBands / kLanes;
        std::memcpy(padded[view] + kGroupBands / 2, bands, kOwnBands * sizeof(float));
        if (view == 1) std::copy_n(bands, kOwnBands / kLanes, above_mean_[t]);
      }
      for (int group = 0; group < kGroups; ++group) {
        for (const float* view : padded)
          to = append<2 * kGroupBands>(view + group * kGroupBands, to);
      }
    }
    input_.apply<Then::kStore>(rows_.floats(), frames.count * kGroups, hidden_.floats());
    const Vec* from = hidden_.data();
    for (const int64_t t : frames) {
      Vec* const state = state_[t];
      for (int i = 0; i < kGroups * kChannels / kLanes; ++i) {
        state[i] = *from++ + load(positions_.row(0) + i * kLanes);
      }
    }
  }

  void share(Block& block, int64_t first, int count) {
    for (int64_t t = first; t < first + count; ++t) {
      if (!sounding_[t]) {
        block.shared.clear(t);
        continue;
      }
      const float* const state = state_.floats(t);
      float* to = block.shared.floats(t);
      for (int group = 0; group < kGroups; ++group)
        to = append<kShared>(state + group * kChannels, to);
    }
  }

  void mix_over_time(Block& block, const Frames& frames) {
    float* to = rows_.floats();
    for (const int64_t t : frames) {
      const float* const earlier = block.shared.floats(t - block.dilation);
      const float* const state = state_.floats(t);
      const float* const later = block.shared.floats(t + block.dilation);
      for (int group = 0; group < kGroups; ++group) {
        to = append<kShared>(earlier + group * kShared, to);
        to = append<kChannels>(state + group * kChannels, to);
        to = append<kShared>(later + group * kShared, to);
      }
    }
    run(block.time, frames.count * kGroups);
    const Vec* from = rows_.data();
    for (const int64_t t : frames) {
      Vec* const state = state_[t];
      for (int i = 0; i < kGroups * kChannels / kLanes; ++i) state[i] += *from++;
    }
  }

  void mix_across_groups(const Block& block, const Frames& frames) {
    float* to = rows_.floats();
    for (const int64_t t : frames) {
      const float* const last = state_.floats(t) + kChannels - kShared;
      for (int group = 0; group < kGroups; ++group)
        to = append<kShared>(last + group * kChannels, to);
    }
    run(block.across, frames.count);
    const float* __restrict from = rows_.floats();
    for (const int64_t t : frames) {
      float* __restrict const last = state_.floats(t) + kChannels - kShared;
      for (int group = 0; group < kGroups; ++group, from += kShared) {
        for (int i = 0; i < kShared; ++i) last[group * kChannels + i] += from[i];
      }
    }
  }

  // From rows_ to rows_.
  void run(const Branch& branch, int rows) {
    branch.in.apply<Then::kRectify>(rows_.floats(), rows, hidden_.floats());
    branch.out.apply<Then::kStore>(hidden_.floats(), rows, rows_.floats());
  }

  // Each band gets an offset, and a slope on its own level. That keeps the fine structure.
  void find_gains(const Frames& frames) {
    float* to = rows_.floats();
    for (const int64_t t : frames) to = append<kGroups * kChannels>(state_.floats(t), to);
    output_.apply<Then::kStore>(rows_.floats(), frames.count * kGroups, hidden_.floats());
    const float* from = hidden_.floats();
    for (const int64_t t : frames) {
      float offsets[kOwnBands], slopes[kOwnBands];
      for (int band = 0; band < kOwnBands; band += kGroupBands, from += 2 * kGroupBands) {
        append<kGroupBands>(from, offsets + band);
        append<kGroupBands>(from + kGroupBands, slopes + band);
      }
      for (int i = 0; i < kOwnBands / kLanes; ++i) {
        const Vec sum = load(offsets + i * kLanes) + load(slopes + i * kLanes) * above_mean_[t][i];
        gains_[t][i] = 1.0f / (1.0f + exp(min(kOutputScale * sum, kLargestOutput)));
      }
    }
  }

  Views views_;
  const Matrix& positions_;
  Dense input_;
  std::vector<Block> blocks_;
  Dense output_;

  Sounding sounding_;
  History power_{kLookahead + 2 * kLanes, kOwnBands};
  History above_mean_{kReach + kLanes, kOwnBands};
  History state_{kReach + kLanes, kGroups * kChannels};
  History gains_{kLanes, kOwnBands};
  Row rows_{kLanes * kGroups * kWidestRow};
  Row hidden_{kLanes * kGroups * kChannels};
};

}  // namespace frontend::FRONTEND_ISA::mel_cnn
