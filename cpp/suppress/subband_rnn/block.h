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

// Room for the layers of up to kLanes frames. What a layer reads is kept as its integers.
struct Workspace {
  alignas(64) int16_t context[kLanes * kGroups][kContext] = {};
  alignas(64) int16_t hidden[kLanes * kGroups][kHidden] = {};
  alignas(64) int16_t pooled[kLanes][kGroups * kShared] = {};
  alignas(64) int16_t summary[kLanes][kSummary] = {};
  Vec gates[kLanes * kGroups][2 * kMemory / kLanes] = {};
};

class Block {
 public:
  // The taps are the two other frames, counted from the present one.
  Block(const Parameters& weights, const std::string& number, std::array<int, 2> taps)
      : taps_(taps),
        summarise_(weights, "summarise" + number),
        distribute_(weights, "distribute" + number),
        remember_(weights, "remember" + number),
        expand_(weights, "expand" + number),
        project_(weights, "project" + number),
        shared_(lookahead() - std::min({0, taps[0], taps[1]}) + kLanes, kGroups * kShared / 2) {}

  int lookahead() const { return std::max({0, taps_[0], taps_[1]}); }

  // Takes in the frames from `first` on, and updates those lookahead() earlier.
  void advance(int64_t first, int count, const Sounding& sounding, History& state,
               Workspace& work) {
    for (int64_t t = first; t < first + count; ++t) share(t, sounding[t], state);
    const Frames frames(sounding, first - lookahead(), count);
    const int rows = frames.count * kGroups;
    std::array<float*, kLanes> channels;
    for (int i = 0; i < frames.count; ++i) {
      channels[i] = state.floats(frames.indices[i]);
      gather(frames.indices[i], channels[i], work.context + i * kGroups, work.pooled[i]);
    }
    summarise(frames.count, work);
    remember(rows, work);
    expand_.apply(work.context[0], rows, [&work](int row, int column, Vec x) {
      store_rectified_inputs(work.hidden[row] + column, x);
    });
    project_.apply(work.hidden[0], rows, [&channels](unsigned row, int column, Vec change) {
      float* const x = channels[row / kGroups] + row % kGroups * kChannels + column;
      store(x, load(x) + change);
    });
  }

 private:
  // Where each part of the context starts, after the channels.
  static constexpr int kTapsColumn = kChannels;
  static constexpr int kBelowColumn = kTapsColumn + 2 * kShared;
  static constexpr int kAboveColumn = kBelowColumn + kShared;
  static constexpr int kSummaryColumn = kAboveColumn + kShared;
  static constexpr int kMemoryColumn = kSummaryColumn + kShared;
  static constexpr float kLeastUpdate = 0.02f;  // So nothing is remembered for much over a second.

  static FRONTEND_INLINE void copy_shared(const int16_t* from, int16_t* to) {
    std::memcpy(to, from, kShared * sizeof *to);
  }

  int16_t* shared(int64_t frame) { return reinterpret_cast<int16_t*>(shared_[frame]); }

  // Other frames see the first kShared channels, as they entered the block.
  void share(int64_t frame, bool sounds, History& state) {
    if (!sounds) return shared_.clear(frame);
    const float* const channels = state.floats(frame);
    int16_t* const to = shared(frame);
    for (int group = 0; group < kGroups; ++group) {
      store_inputs<kShared>(to + group * kShared, channels + group * kChannels);
    }
  }

  // Neighbouring groups see the second kShared channels, and the summary sees the last.
  void gather(int64_t frame, const float* channels, int16_t (*context)[kContext], int16_t* pooled) {
    static constexpr int16_t kBeyond[kShared] = {};
    const int16_t* const tapped[] = {shared(frame + taps_[0]), shared(frame + taps_[1])};
    for (int group = 0; group < kGroups; ++group) {
      store_inputs<kChannels>(context[group], channels + group * kChannels);
    }
    for (int group = 0; group < kGroups; ++group) {
      int16_t* const row = context[group];
      copy_shared(tapped[0] + group * kShared, row + kTapsColumn);
      copy_shared(tapped[1] + group * kShared, row + kTapsColumn + kShared);
      copy_shared(group > 0 ? context[group - 1] + kShared : kBeyond, row + kBelowColumn);
      copy_shared(group + 1 < kGroups ? context[group + 1] + kShared : kBeyond, row + kAboveColumn);
      copy_shared(row + kChannels - kShared, pooled + group * kShared);
    }
  }

  // All groups hear of each other through two dense layers.
  void summarise(int frames, Workspace& work) const {
    summarise_.apply(work.pooled[0], frames, [&work](int frame, int column, Vec x) {
      store_rectified_inputs(work.summary[frame] + column, x);
    });
    distribute_.apply(work.summary[0], frames, [&work](int frame, unsigned column, Vec x) {
      int16_t* const row = work.context[frame * kGroups + column / kShared];
      store_inputs(row + kSummaryColumn + column % kShared, x);
    });
  }

  // The minimal GRU of Feng et al., "Were RNNs all we needed?": a gate, and what it lets in.
  void remember(int rows, Workspace& work) {
    constexpr int kVectors = kMemory / kLanes;
    remember_.apply<kContext>(work.context[0], rows, [&work](int row, unsigned column, Vec x) {
      work.gates[row][column / kLanes] = x;
    });
    for (int row = 0; row < rows; ++row) {
      Vec* const gate = work.gates[row];
      for (int i = 0; i < kVectors; ++i) gate[i] = exp(-gate[i]);
    }
    for (int row = 0; row < rows; ++row) {
      const Vec* const gate = work.gates[row];
      Vec* const memory = memory_.data() + row % kGroups * kVectors;
      for (int i = 0; i < kVectors; ++i) {
        const Vec update = kLeastUpdate + (1 - kLeastUpdate) / (1.0f + gate[i]);
        memory[i] += update * (gate[kVectors + i] - memory[i]);
        store_inputs(work.context[row] + kMemoryColumn + i * kLanes, memory[i]);
      }
    }
  }

  std::array<int, 2> taps_;
  FixedPointDense<kGroups * kShared, kSummary> summarise_;
  FixedPointDense<kSummary, kGroups * kShared> distribute_;
  FixedPointDense<kChannels, 2 * kMemory> remember_;
  FixedPointDense<kContext, kHidden> expand_;
  FixedPointDense<kHidden, kChannels> project_;
  History shared_;  // Of integers, two in the room of each float.
  Row memory_{kGroups * kMemory};
};

}  // namespace frontend::FRONTEND_ISA::subband_rnn
