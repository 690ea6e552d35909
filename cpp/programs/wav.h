// The header of 16-bit WAV. Every other format and encoding is left to the Python commands.
#pragma once

#include <cctype>
#include <cstdint>
#include <cstdlib>
#include <optional>

#include "files.h"
#include "programs/bytes.h"

namespace frontend {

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
      const std::string body = take(size);
      header.size += skip_padding(file, size);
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
    const bool is_streamed = data ? whole == 0 || whole == kUnknown
                                  : !is_metadata(file, kChunkHeader + int64_t{whole} - header.size);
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

  // Reads what follows the data. Anything but chunks, tags and zeros may be audio.
  static bool is_all_metadata(InputFile& file) {
    while (!is_tag(file.peek(kChunkHeader))) {
      const std::string head = file.read(kChunkHeader);
      if (is_zeros(head)) return ends_in_zeros(file);
      const size_t size = value_at<uint32_t>(head, 4);
      if (!is_chunk(head) || starts_with_any(head, {"RIFF"})) return false;
      if (file.read(size).size() < size) return false;
      skip_padding(file, size);
    }
    return true;
  }

 private:
  static constexpr int kChunkHeader = 8;

  static bool is_zeros(const std::string& bytes) {
    return bytes.find_first_not_of('\0') == std::string::npos;
  }

  static bool ends_in_zeros(InputFile& file) {
    for (std::string piece; !(piece = file.read(1 << 16)).empty();) {
      if (!is_zeros(piece)) return false;
    }
    return true;
  }

  static bool is_chunk(const std::string& head) {
    const auto is_letter = [](unsigned char byte) { return std::isprint(byte); };
    return head.size() == kChunkHeader && std::all_of(&head[0], &head[4], is_letter);
  }

  static bool is_tag(const std::string& head) {
    return starts_with_any(head, {"ID3\2", "ID3\3", "ID3\4", "APETAGEX", "TAG"});
  }

  // A data size of 0 means that the file was streamed, unless a chunk or tag is next. `room` is
  // what the RIFF size leaves for chunks.
  static bool is_metadata(InputFile& file, int64_t room) {
    const std::string head = file.peek(kChunkHeader);
    return is_tag(head) || starts_with_any(head, {"LIST", "id3 ", "ID3 "}) ||
           (is_chunk(head) && kChunkHeader + int64_t{value_at<uint32_t>(head, 4)} <= room);
  }

  // A byte should follow a chunk of odd size, but some programs leave it out.
  static size_t skip_padding(InputFile& file, size_t size) {
    const bool is_padded = size % 2 && !std::isgraph(value_at<uint8_t>(file.peek(1), 0));
    return file.read(is_padded).size();
  }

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
