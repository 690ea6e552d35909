// The header of 16-bit WAV. Every other format and encoding is left to the Python commands.
#pragma once

#include <cstdint>
#include <cstdlib>
#include <optional>

#include "files.h"

namespace frontend {

template <class T>
T value_at(const std::string& bytes, size_t offset) {
  T value = {};
  bytes.copy(reinterpret_cast<char*>(&value), sizeof value, std::min(offset, bytes.size()));
  return value;
}

template <class T>
std::string bytes_of(T value) {
  return {reinterpret_cast<const char*>(&value), sizeof value};
}

struct WavHeader {
  static constexpr uint32_t kUnknown = 0xFFFFFFFF;

  int rate = 0;
  int channels = 0;
  std::optional<int64_t> length = {};  // In samples. Without it, the audio runs to the end.
  int64_t size = 0;                    // Of the header itself.

  // Leaves the file at the first sample.
  static WavHeader read(InputFile& file) {
    WavHeader header;
    const auto refuse = [&](const std::string& fault) {
      throw std::runtime_error(file.name() + " " + fault);
    };
    const auto take = [&](size_t count) {
      const std::string bytes = file.read(count);
      if (bytes.size() < count) refuse("ends within its WAV header");
      header.size += count;
      return bytes;
    };
    const std::string opening = take(12);
    if (opening.compare(0, 4, "RIFF") || opening.compare(8, 4, "WAVE")) {
      refuse("is not a WAV file; `frontend to-wav` converts other formats");
    }
    std::string chunk, format;
    while ((chunk = take(8)).compare(0, 4, "data")) {
      const size_t size = value_at<uint32_t>(chunk, 4);
      const std::string body = take(size + size % 2);
      if (!chunk.compare(0, 4, "fmt ")) format = body;
    }

    constexpr int kPcm = 1, kExtensible = 0xFFFE;
    const int tag = value_at<uint16_t>(format, 0);
    header.channels = value_at<uint16_t>(format, 2);
    header.rate = value_at<int32_t>(format, 4);
    if ((tag == kExtensible ? value_at<int32_t>(format, 24) : tag) != kPcm || !header.channels ||
        value_at<uint16_t>(format, 12) != 2 * header.channels ||
        value_at<uint16_t>(format, 14) != 16) {
      refuse("is not 16-bit PCM; `frontend to-wav` converts it");
    }
    const uint32_t whole = value_at<uint32_t>(opening, 4), data = value_at<uint32_t>(chunk, 4);
    const bool is_streamed = whole == 0 || whole == kUnknown || (!data && whole < header.size);
    if (!is_streamed && !is_placeholder(data, 2 * header.channels)) {
      header.length = data / (2 * header.channels);
    }
    return header;
  }

  std::string bytes() const {
    const uint32_t frame = 2 * channels;
    const bool is_known = length && 36 + *length * frame <= kUnknown;
    const uint32_t data = is_known ? *length * frame : kUnknown;
    return "RIFF" + bytes_of(is_known ? 36 + data : kUnknown) + "WAVEfmt " +
           bytes_of<uint32_t>(16) + bytes_of<uint16_t>(1) + bytes_of<uint16_t>(channels) +
           bytes_of<uint32_t>(rate) + bytes_of(rate * frame) + bytes_of<uint16_t>(frame) +
           bytes_of<uint16_t>(16) + "data" + bytes_of(data);
  }

 private:
  // What programs write when they cannot go back to fill the size in.
  static bool is_placeholder(uint32_t size, uint32_t frame) {
    for (const int64_t mark :
         {0x7F000000u, 0x7FFFF000u, 0x7FFFFFD3u, 0x7FFFFFFFu, 0x80000000u, kUnknown}) {
      if (std::abs(size - mark) < frame) return true;
    }
    return false;
  }
};

}  // namespace frontend
