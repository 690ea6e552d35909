// One residual block of the network. It updates each frame's channels in place, from a context of:
// those channels, some from two other frames and from the two neighbouring groups, a summary of
// all groups, and a recurrent memory of the group's own past.
#pragma once

#include "simd/math.h"
#include "suppress/layers/fixed_point_dense.h"
#include "suppress/layers/history.h"

namespace frontend::FRONTEND_ISA::subband_rnn {

// frontend/_models/subband_rnn/design.py has the same constants.
constexpr int kGroups = 8;
constexpr int kChannels = 64;
constexpr int kShared = 16;
constexpr int kMemory = 32;
constexpr int kSummary = 96;
constexpr int kHidden = 80;
constexpr int kContext = kChannels + 5 * kShared + kMemory;
constexpr int kFarthestTap = 32;

// Those of a run of frames that are sound. The rest cost nothing, count as zeros, and leave the
// memory as it is.
struct Frames {
  std::array<int64_t, kLanes> indices;
  int count;

  Frames(const Sounding& sounding, int64_t first, int length) : indices{}, count(0) {
    for (int64_t t = first; t < first + length; ++t) {
      if (sounding[t]) indices[count++] = t;
    }
  }
};

// Room for the layers of up to kLanes frames, and for what they read past the end.
struct Workspace {
  Row channels{kLanes * kGroups * kChannels + kLanes};
  Row context{kLanes * kGroups * kContext + kLanes};
  Row hidden{kLanes * kGroups * kHidden + kLanes};
  Row packed{FixedPointDense::kRows * std::max(kContext, kGroups* kChannels / 2)};
};

// In whole vectors where it can: compilers copy in narrower pieces, or with a slow string move.
template <int kCount>
FRONTEND_INLINE float* append(const float* from, float* to) {
  constexpr int kWhole = kCount / kLanes * kLanes;
#pragma GCC unroll 128
  for (int i = 0; i < kWhole; i += kLanes) store(to + i, load(from + i));
  std::memcpy(to + kWhole, from + kWhole, (kCount - kWhole) * sizeof(float));
  return to + kCount;
}

// For FixedPointDense::apply: stores its rows, `stride` floats apart.
template <bool kRectify = false>
struct StoreRows {
  float* to;
  int stride;
  FRONTEND_INLINE void operator()(int row, int column, Vec x) const {
    store(to + row * stride + column, kRectify ? max(x, 0.0f) : x);
  }
};

class Block {
 public:
  // The taps are the two other frames, counted from the present one.
  Block(const Parameters& weights, const std::string& number, std::array<int, 2> taps)
      : taps_(taps),
        summarise_(weights, "summarise" + number, kGroups * kShared, kSummary),
        distribute_(weights, "distribute" + number, kSummary, kGroups * kShared),
        remember_(weights, "remember" + number, kChannels, 2 * kMemory),
        expand_(weights, "expand" + number, kContext, kHidden),
        project_(weights, "project" + number, kHidden, kChannels),
        shared_(lookahead() - std::min({0, taps[0], taps[1]}) + kLanes, kGroups * kShared) {}

  int lookahead() const { return std::max({0, taps_[0], taps_[1]}); }

  // Takes in the frames from `first` on, and updates those lookahead() earlier.
  void advance(int64_t first, int count, const Sounding& sounding, History& state,
               Workspace& work) {
    for (int64_t t = first; t < first + count; ++t) share(t, sounding[t], state);
    const Frames frames(sounding, first - lookahead(), count);
    const int rows = frames.count * kGroups;
    float* const channels = work.channels.floats();
    for (int i = 0; i < frames.count; ++i) {
      append<kGroups * kChannels>(state.floats(frames.indices[i]),
                                  channels + i * kGroups * kChannels);
    }
    gather(frames, work);
    summarise(frames.count, work);
    remember(rows, work);
    expand_.apply(work.context.floats(), rows, work.packed,
                  StoreRows<true>{work.hidden.floats(), kHidden});
    project_.apply(work.hidden.floats(), rows, work.packed, StoreRows<>{channels, kChannels});
    const Vec* change = work.channels.data();
    for (int i = 0; i < frames.count; ++i) {
      Vec* const x = state[frames.indices[i]];
      for (int j = 0; j < kGroups * kChannels / kLanes; ++j) x[j] += *change++;
    }
  }

 private:
  static constexpr int kSummaryColumn = kChannels + 4 * kShared;
  static constexpr int kMemoryColumn = kSummaryColumn + kShared;
  static constexpr float kLeastUpdate = 0.02f;  // So nothing is remembered for much over a second.

  // Other frames see the first kShared channels, as they entered the block.
  void share(int64_t frame, bool sounds, History& state) {
    if (!sounds) return shared_.clear(frame);
    float* to = shared_.floats(frame);
    for (int group = 0; group < kGroups; ++group) {
      to = append<kShared>(state.floats(frame) + group * kChannels, to);
    }
  }

  // Neighbouring groups see the second kShared channels.
  void gather(const Frames& frames, Workspace& work) {
    static constexpr float kBeyond[kShared] = {};
    const float* x = work.channels.floats();
    float* row = work.context.floats();
    for (int i = 0; i < frames.count; ++i) {
      const int64_t t = frames.indices[i];
      for (int group = 0; group < kGroups; ++group, x += kChannels, row += kContext) {
        float* to = append<kChannels>(x, row);
        for (const int tap : taps_)
          to = append<kShared>(shared_.floats(t + tap) + group * kShared, to);
        to = append<kShared>(group > 0 ? x - kChannels + kShared : kBeyond, to);
        append<kShared>(group + 1 < kGroups ? x + kChannels + kShared : kBeyond, to);
      }
    }
  }

  // All groups see the last kShared channels, through two dense layers.
  void summarise(int frames, Workspace& work) const {
    float* const last = work.hidden.floats();
    float* const summary = last + kLanes * kGroups * kShared;
    for (int row = 0; row < frames * kGroups; ++row) {
      append<kShared>(work.channels.floats() + (row + 1) * kChannels - kShared,
                      last + row * kShared);
    }
    summarise_.apply(last, frames, work.packed, StoreRows<true>{summary, kSummary});
    distribute_.apply(summary, frames, work.packed, StoreRows<>{last, kGroups * kShared});
    for (int row = 0; row < frames * kGroups; ++row) {
      append<kShared>(last + row * kShared,
                      work.context.floats() + row * kContext + kSummaryColumn);
    }
  }

  // The minimal GRU of Feng et al., "Were RNNs all we needed?": a gate, and what it lets in.
  void remember(int rows, Workspace& work) {
    constexpr int kVectors = kMemory / kLanes;
    remember_.apply(work.channels.floats(), rows, work.packed,
                    StoreRows<>{work.hidden.floats(), 2 * kMemory});
    for (int row = 0; row < rows; ++row) {
      const Vec* const gate = work.hidden.data() + row * 2 * kVectors;
      Vec* const memory = memory_.data() + row % kGroups * kVectors;
      float* const to = work.context.floats() + row * kContext + kMemoryColumn;
      for (int i = 0; i < kVectors; ++i) {
        const Vec update = kLeastUpdate + (1 - kLeastUpdate) / (1.0f + exp(-gate[i]));
        memory[i] += update * (gate[kVectors + i] - memory[i]);
        store(to + i * kLanes, memory[i]);
      }
    }
  }

  std::array<int, 2> taps_;
  FixedPointDense summarise_;
  FixedPointDense distribute_;
  FixedPointDense remember_;
  FixedPointDense expand_;
  FixedPointDense project_;
  History shared_;
  Row memory_{kGroups * kMemory};
};

}  // namespace frontend::FRONTEND_ISA::subband_rnn
