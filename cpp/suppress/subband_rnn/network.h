// The subband RNN, on a stream. docs/models.md explains its design.
//
// Each frame has a row of channels per group of bands. Every stage works as far behind the one
// before it as it looks ahead, so that its context is always complete.
#pragma once

#include "suppress/subband_rnn/views.h"
#include "suppress/subband_rnn/voice_detector.h"

namespace frontend::FRONTEND_ISA::subband_rnn {

class Network {
 public:
  Network(const Parameters& weights, int present, bool wants_gains, bool wants_voice)
      : views_(present),
        levels_ahead_(static_cast<int>(
            std::clamp<float>(weights.array("levels_ahead", 1, 1).values[0], 0, kFarthestTap))),
        positions_(weights.array("positions", kGroups, kChannels)),
        input_(weights, "input"),
        blocks_(make_blocks(weights)),
        log_power_(levels_ahead_ + kLanes, kBands),
        shown_(reach() + kLanes, kViews * kBands),
        state_(reach() + kLanes, kGroups * kChannels) {
    if (wants_gains) output_.emplace(weights, "output");
    if (wants_voice && weights.has("voice")) detector_.emplace(weights);
  }

  bool has_gains() const { return output_.has_value(); }
  bool hears_voice() const { return detector_.has_value(); }
  int lookahead() const { return levels_ahead_ + reach(); }

  // Call it for each frame in turn, with null for one that is not sound, and then advance().
  void hear(int64_t frame, const Row* band_power) {
    sounding_.set(frame, band_power);
    if (band_power) views_.hear(*band_power, log_power_[frame]);
    const int64_t ready = frame - levels_ahead_;
    if (sounding_[ready]) views_.write(log_power_[ready], shown_[ready]);
  }

  // For up to kLanes frames that were just heard, finds the gains lookahead() frames earlier.
  void advance(int64_t first, int count) {
    first -= levels_ahead_;
    embed(Frames(sounding_, first, count));
    for (Block& block : blocks_) {
      block.advance(first, count, sounding_, state_, work_);
      first -= block.lookahead();
    }
    conclude(Frames(sounding_, first, count));
  }

  // In power, as logarithms.
  const Vec* log_gains(int64_t frame) { return log_gains_[frame]; }
  float voice(int64_t frame) const { return voice_[frame & (kLanes - 1)]; }
  float distant(int64_t frame) const { return distant_[frame & (kLanes - 1)]; }

 private:
  static constexpr int kGroupBands = kBands / kGroups;
  static constexpr int kMargin = 4;
  static constexpr int kPatch = kGroupBands + 2 * kMargin;
  static constexpr int kOutputs = 3;
  static constexpr int kMostBlocks = 12;  // With kFarthestTap, this keeps within Sounding's frames.
  static constexpr float kOutputScale = 2;
  static constexpr float kLeastOutput = -10;

  static std::vector<Block> make_blocks(const Parameters& weights) {
    const Matrix& taps = weights.array("taps", Parameters::kAnySize, 2);
    const auto is_far = [](float tap) { return std::fabs(tap) > kFarthestTap; };
    if (taps.rows > kMostBlocks || std::any_of(taps.values.begin(), taps.values.end(), is_far)) {
      refuse_plan("taps", "are too many, or reach too far");
    }
    std::vector<Block> blocks;
    for (int i = 0; i < taps.rows; ++i) {
      const std::array<int, 2> pair = {static_cast<int>(taps.row(i)[0]),
                                       static_cast<int>(taps.row(i)[1])};
      blocks.emplace_back(weights, std::to_string(i), pair);
    }
    return blocks;
  }

  int reach() const {
    int frames = 0;
    for (const Block& block : blocks_) frames += block.lookahead();
    return frames;
  }

  // Each group sees its own bands, and kMargin of each neighbour's.
  void embed(const Frames& frames) {
    int16_t padded[kViews][kBands + 2 * kMargin] = {};
    std::array<float*, kLanes> channels;
    for (int i = 0; i < frames.count; ++i) {
      channels[i] = state_.floats(frames.indices[i]);
      const float* const shown = shown_.floats(frames.indices[i]);
      for (int view = 0; view < kViews; ++view) {
        store_inputs<kBands>(padded[view] + kMargin, shown + view * kBands);
      }
      for (int group = 0; group < kGroups; ++group) {
        for (int view = 0; view < kViews; ++view) {
          std::memcpy(work_.context[i * kGroups + group] + view * kPatch,
                      padded[view] + group * kGroupBands, kPatch * sizeof(int16_t));
        }
      }
    }
    const auto place = [&channels, positions = positions_.row(0)](unsigned row, int column, Vec x) {
      const int at = row % kGroups * kChannels + column;
      store(channels[row / kGroups] + at, x + load(positions + at));
    };
    input_.apply<kContext>(work_.context[0], frames.count * kGroups, place);
  }

  void conclude(const Frames& frames) {
    int16_t* const channels = last_channels_.data();
    for (int i = 0; i < frames.count; ++i) {
      store_inputs<kGroups * kChannels>(channels + i * kGroups * kChannels,
                                        state_.floats(frames.indices[i]));
    }
    if (output_) find_gains(frames, channels);
    if (!detector_) return;
    const auto found = detector_->probabilities(channels, frames.count);
    for (int i = 0; i < frames.count; ++i) {
      voice_[frames.indices[i] & (kLanes - 1)] = found.voice[i];
      distant_[frames.indices[i] & (kLanes - 1)] = found.distant[i];
    }
  }

  // Each band gets an offset, and a slope on each of its first two views. Those keep the harmonics.
  void find_gains(const Frames& frames, const int16_t* channels) {
    constexpr int kVectors = kGroupBands / kLanes;
    Vec* const outputs = outputs_.data();
    output_->apply(channels, frames.count * kGroups, [outputs](int row, unsigned column, Vec x) {
      outputs[row * kOutputs * kVectors + column / kLanes] = x;
    });
    const Vec* from = outputs;
    for (int i = 0; i < frames.count; ++i) {
      const Vec* view = shown_[frames.indices[i]];
      Vec* const log_gain = log_gains_[frames.indices[i]];
      for (int group = 0; group < kGroups; ++group, from += (kOutputs - 1) * kVectors) {
        for (int j = 0; j < kVectors; ++j, ++from, ++view) {
          const Vec sum =
              from[0] + from[kVectors] * view[0] + from[2 * kVectors] * view[kBands / kLanes];
          log_gain[group * kVectors + j] = -max(kOutputScale * sum, kLeastOutput);
        }
      }
      for (int j = 0; j < kBands / kLanes; ++j) log_gain[j] = 1.0f + exp(log_gain[j]);
      for (int j = 0; j < kBands / kLanes; ++j) log_gain[j] = -2.0f * log(log_gain[j]);
    }
  }

  Views views_;
  int levels_ahead_;
  const Matrix& positions_;
  FixedPointDense<kViews * kPatch, kChannels> input_;
  std::vector<Block> blocks_;
  std::optional<FixedPointDense<kChannels, kOutputs * kGroupBands>> output_;
  std::optional<VoiceDetector> detector_;

  Sounding sounding_;
  History log_power_;
  History shown_;
  History state_;
  History log_gains_{kLanes, kBands};
  std::array<float, kLanes> voice_ = {};
  std::array<float, kLanes> distant_ = {};
  alignas(64) std::array<int16_t, kLanes * kGroups * kChannels> last_channels_ = {};
  Row outputs_{kLanes * kOutputs * kBands};
  Workspace work_;
};

}  // namespace frontend::FRONTEND_ISA::subband_rnn
