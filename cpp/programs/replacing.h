// The one rule for what an output may replace. frontend/_formats/guard.py is its twin.
//
// An output is never one of the run's inputs. A regular file that is not empty is replaced only by
// one of its own kind, which its contents tell and its name does not. This side knows only the
// kinds that it writes, and refuses whatever it is unsure of.
#pragma once

#include <cctype>
#include <cmath>
#include <fstream>
#include <vector>

#include "programs/bytes.h"
#include "programs/target.h"

namespace frontend {

struct FileKind {
  const char* name;
  bool (*is_in)(const std::string& path);
};

namespace contents {

inline bool is_wav(const std::string& path) {
  const std::string opening = InputFile(path).read(12);
  return starts_with_any(opening, {"RIFF", "RIFX", "RF64"}) && opening.rfind("WAVE") == 8;
}

inline bool is_text_matrix(const std::string& path) {
  std::ifstream text(os::path_of(path));
  char mark = 0;
  if (!(text >> mark) || mark != '[') return false;
  const bool has_rows = text.peek() != ' ';  // A vector's numbers follow on the same line.
  for (double value; has_rows && text >> value;) continue;
  text.clear();
  return text >> mark && mark == ']' && !(text >> mark);
}

inline bool is_matrix(const std::string& path) {
  const std::string opening = InputFile(path).read(6);
  if (opening.compare(0, 2, "\0B", 2) != 0) return is_text_matrix(path);
  return starts_with_any(opening.substr(2), {"FM ", "DM ", "CM ", "CM2 ", "CM3 "});
}

inline bool has_htk_header(const std::string& path, bool is_big_endian) {
  constexpr int kHeaderBytes = 12, kChecksumBytes = 2, kLongestPeriod = 10'000'000;
  constexpr int kBaseBits = 077, kWaveform = 0, kLastBase = 11;
  InputFile file(path);
  const std::string header = file.read(kHeaderBytes);
  const int64_t rows = value_at<int32_t>(header, 0, is_big_endian);
  const int64_t period = value_at<int32_t>(header, 4, is_big_endian);
  const int64_t row_bytes = value_at<int16_t>(header, 8, is_big_endian);
  const int base = value_at<uint16_t>(header, 10, is_big_endian) & kBaseBits;
  const int64_t spare = file.status().size - kHeaderBytes - rows * row_bytes;
  return base != kWaveform && base <= kLastBase && period > 0 && period <= kLongestPeriod &&
         row_bytes > 0 && (spare == 0 || spare == kChecksumBytes);
}

// Pairs of 16-bit samples, read as floats, are mostly tiny or NaN. Digits and capitals make
// plausible floats, so text is ruled out; and so is audio in floats, which stays within 1.
inline bool is_bare_features(const std::string& path, bool is_big_endian) {
  constexpr float kSmallest = 1e-9, kLargest = 1e6;
  constexpr size_t kPiece = 1 << 16;
  const auto is_letter = [](unsigned char byte) {
    return std::isprint(byte) || std::isspace(byte);
  };
  InputFile file(path);
  bool is_text = true, is_audio = true;
  for (std::string bytes; !(bytes = file.read(kPiece)).empty();) {
    if (bytes.size() % sizeof(float)) return false;
    is_text = is_text && std::all_of(bytes.begin(), bytes.end(), is_letter);
    for (size_t at = 0; at < bytes.size(); at += sizeof(float)) {
      const float size = std::abs(value_at<float>(bytes, at, is_big_endian));
      if (size != 0 && !(size > kSmallest && size < kLargest)) return false;
      is_audio = is_audio && size <= 1;
    }
  }
  return !is_text && !is_audio;
}

inline bool is_htk_features(const std::string& path) {
  return has_htk_header(path, true) || has_htk_header(path, false) ||
         is_bare_features(path, true) || is_bare_features(path, false);
}

}  // namespace contents

constexpr FileKind kWav{"a WAV recording", contents::is_wav};
constexpr FileKind kMatrix{"a Kaldi matrix", contents::is_matrix};
constexpr FileKind kHtkFeatures{"HTK features", contents::is_htk_features};

inline void check_replacing(const Target& target, const FileKind& kind,
                            const std::vector<os::FileStatus>& inputs) {
  if (!target.old || !target.old->is_regular) return;
  for (const os::FileStatus& input : inputs) {
    if (input.identity == target.old->identity) {
      throw std::runtime_error(target.name + " is both read and written; write somewhere else");
    }
  }
  if (target.is_taken() && !kind.is_in(target.name)) {
    throw std::runtime_error(target.name +
                             " holds another kind of file, and would be replaced by " + kind.name +
                             "; remove it, or name another file");
  }
}

}  // namespace frontend
