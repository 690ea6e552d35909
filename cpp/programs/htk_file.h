// An HTK parameter file, byte for byte as frontend/_htk/files.py writes it.
#pragma once

#include <algorithm>
#include <cmath>

#include "parameters.h"

namespace frontend {

class HtkWriter {
 public:
  explicit HtkWriter(const Parameters& entry)
      : kind_(entry.whole("kind", 0, 0xFFFF)),
        period_(entry.count("period")),
        is_big_endian_(entry.flag("big_endian")) {}

  std::string header(int rows, int columns) const {
    const bool is_compressed = kind_ & kCompressed;
    std::string bytes;
    append<int32_t>(rows + (is_compressed ? kScaleRows : 0), bytes);
    append<int32_t>(period_, bytes);
    append<int16_t>(columns * (is_compressed ? 2 : 4), bytes);
    append<uint16_t>(kind_, bytes);
    return bytes;
  }

  // Of at least one row.
  std::string body(const std::vector<float>& values, int columns) const {
    std::string bytes;
    if (kind_ & kCompressed) {
      compress(values, columns, bytes);
    } else {
      for (const float value : values) append(value, bytes);
    }
    if (kind_ & kChecksummed) append(checksum(bytes), bytes);
    return bytes;
  }

 private:
  static constexpr int kCompressed = 02000, kChecksummed = 010000;
  static constexpr int kScaleRows = 4;
  static constexpr double kLargestCode = 32767;
  static constexpr uint32_t kModulus = 36897;

  template <class T>
  void append(T value, std::string& bytes) const {
    bytes.append(reinterpret_cast<const char*>(&value), sizeof value);
    if (is_big_endian_) std::reverse(bytes.end() - sizeof value, bytes.end());
  }

  void compress(const std::vector<float>& values, size_t columns, std::string& bytes) const {
    std::vector<float> scales, offsets;
    for (size_t c = 0; c < columns; ++c) {
      double low = values[c], high = low;
      for (size_t i = c; i < values.size(); i += columns) {
        low = std::min<double>(low, values[i]), high = std::max<double>(high, values[i]);
      }
      const double scale = high - low > 1e-30 ? 2 * kLargestCode / (high - low) : 1;
      scales.push_back(static_cast<float>(scale));
      offsets.push_back(static_cast<float>(scale * (high + low) / 2));
    }
    for (const float scale : scales) append(scale, bytes);
    for (const float offset : offsets) append(offset, bytes);
    for (size_t i = 0; i < values.size(); ++i) {
      const double scaled = values[i] * scales[i % columns] - offsets[i % columns];
      const double code = scaled + std::copysign(0.5, scaled);
      append(static_cast<int16_t>(std::clamp(code, -kLargestCode, kLargestCode)), bytes);
    }
  }

  uint16_t checksum(const std::string& bytes) const {
    uint32_t rest = 0;
    for (size_t i = 0; i < bytes.size(); i += 2) {
      const unsigned char high = bytes[i + !is_big_endian_], low = bytes[i + is_big_endian_];
      rest = (rest << 16 | high << 8 | low) % kModulus;
    }
    return rest;
  }

  int kind_;
  int period_;
  bool is_big_endian_;
};

}  // namespace frontend
