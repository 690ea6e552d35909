// A file that is one channel of 16-bit samples, after a header or none, and nothing else.
#pragma once

#include <sstream>
#include <vector>

#include "programs/wav.h"

namespace frontend {

// It need not be read rightly: a plan is kept for a form only once Python has found the same
// samples in a file of it. So the form must have all that could make Python read another otherwise.
class PlainAudio {
 public:
  explicit PlainAudio(const std::string& path) : bytes_(read_file(path, kLargest)) {
    int64_t count = bytes_.size() / 2;
    if (bytes_.rfind("RIFF", 0) == 0) {
      InputFile file(path);
      const WavHeader header = WavHeader::read(file);
      offset_ = header.size;
      count = header.channels == 1 ? header.length.value_or(0) : 0;
      form_ = "WAV " + std::to_string(header.rate);
    } else if (bytes_.rfind("NIST_1A\n   1024\n", 0) == 0) {
      count = read_sphere();
    } else if (big_endian(8) == kHtkWaveform && 12 + 2 * big_endian(0) == size()) {
      offset_ = 12;
      count = big_endian(0);
      form_ = "HTK " + std::to_string(big_endian(4));
    }
    if (count < 1 || offset_ + 2 * count != size()) throw std::runtime_error("it is not plain");
  }

  std::string form() const { return form_ + " at " + std::to_string(offset_); }
  int64_t offset() const { return offset_; }

  std::vector<int16_t> samples(bool swaps) const {
    std::vector<int16_t> values((size() - offset_) / 2);
    bytes_.copy(reinterpret_cast<char*>(values.data()), 2 * values.size(), offset_);
    if (swaps) {
      for (int16_t& value : values) value = __builtin_bswap16(value);
    }
    return values;
  }

 private:
  static constexpr size_t kLargest = 1 << 26;       // Beyond this, Python's start is no matter.
  static constexpr int64_t kHtkWaveform = 2 << 16;  // Two bytes a sample, and the kind 0.

  int64_t size() const { return bytes_.size(); }
  int64_t big_endian(size_t at) const { return value_at<uint32_t>(bytes_, at, true); }

  int64_t read_sphere() {
    offset_ = 1024;
    form_ = "SPHERE";
    std::istringstream lines(bytes_.substr(0, offset_));
    int64_t count = 0;
    for (std::string line, name, type; std::getline(lines, line);) {
      std::istringstream words(line);
      if (!(words >> name)) continue;
      if (name == "end_head") return count;
      if (name == "sample_count" && !(words >> type >> count && words.eof())) return 0;
      for (const char* field : {"sample_rate", "sample_n_bytes", "sample_byte_format",
                                "sample_coding", "channel_count", "channels_interleaved"}) {
        if (name == field) form_ += ", " + line;
      }
    }
    return 0;
  }

  std::string bytes_;
  std::string form_ = "bare";
  int64_t offset_ = 0;
};

}  // namespace frontend
