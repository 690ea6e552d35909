// The files that pass from AdvFrontEnd to derivCalc. These take only the plainest form of each, and
// throw at any other.
#pragma once

#include <cmath>
#include <vector>

#include "programs/replacing.h"

namespace frontend {

constexpr int kAfeStatics = 14;
constexpr size_t kLargestAfeFile = 1 << 26;  // Beyond this, Python's start is no matter.

inline std::string flags_as_text(const std::vector<float>& flags) {
  std::string text;
  for (const float flag : flags) text += flag != 0 ? "1\n" : "0\n";
  return text;
}

inline std::vector<float> read_flags(const std::string& path) {
  const std::string text = read_file(path, kLargestAfeFile);
  std::vector<float> flags;
  for (size_t at = 0; at < text.size(); at += 2) flags.push_back(text[at] == '1');
  if (flags_as_text(flags) != text) throw std::runtime_error("these are not plain flags");
  return flags;
}

constexpr FileKind kSpeechFlags{"speech flags",
                                [](const std::string& path) { return !read_flags(path).empty(); }};

// Each row of statics, and then its flag, which is 1 if no file of them is named.
inline std::vector<float> read_flagged_statics(const std::string& path,
                                               const std::string& flags_path) {
  constexpr size_t kHeaderBytes = 12, kRowBytes = kAfeStatics * sizeof(float);
  constexpr uint32_t kPeriod = 100000, kKind = 8262;  // MFCC_E_0
  const std::string bytes = read_file(path, kLargestAfeFile);
  const size_t rows = bytes.size() / kRowBytes;
  const auto word = [&](size_t at) { return value_at<uint32_t>(bytes, at, false); };
  const std::vector<float> flags =
      flags_path.empty() ? std::vector<float>(rows, 1) : read_flags(flags_path);
  if (bytes.size() % kRowBytes != kHeaderBytes || word(0) != rows || word(4) != kPeriod ||
      word(8) != (kKind << 16 | kRowBytes) || flags.size() != rows) {
    throw std::runtime_error("these are not plain statics");
  }
  std::vector<float> values;
  size_t at = kHeaderBytes;
  for (const float flag : flags) {
    for (int c = 0; c < kAfeStatics; ++c, at += sizeof(float)) {
      values.push_back(value_at<float>(bytes, at, false));
      if (!std::isfinite(values.back())) throw std::runtime_error("a value is not finite");
    }
    values.push_back(flag);
  }
  return values;
}

}  // namespace frontend
