// What the audio stages ask of a recording's channels.
#pragma once

namespace frontend::FRONTEND_ISA {

constexpr int kMostMicrophones = 16;

inline void check_microphones(int channels) {
  if (channels > kMostMicrophones) {
    throw std::invalid_argument("an array may have at most " + std::to_string(kMostMicrophones) +
                                " channels, but this has " + std::to_string(channels));
  }
}

// The memory that an array needs grows with this product.
inline void check_array_size(int channels, double rate) {
  constexpr int kMostPerSecond = kMostMicrophones * 192000;
  if (channels * rate > kMostPerSecond) {
    throw std::invalid_argument(
        std::to_string(channels) + " channels at " + std::to_string(std::lround(rate)) +
        " Hz are too many for an array; the limit is " + std::to_string(kMostPerSecond) +
        " samples a second in all, so resample them");
  }
}

inline void check_channel(int channel, int channels) {
  if (channel >= channels) {
    throw std::invalid_argument("the audio has " + std::to_string(channels) +
                                " channel(s), so no channel " + std::to_string(channel));
  }
}

}  // namespace frontend::FRONTEND_ISA
