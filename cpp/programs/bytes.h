// Values in the bytes of a file. The machine is little-endian, as plans require.
#pragma once

#include <algorithm>
#include <cstring>
#include <initializer_list>
#include <string>

namespace frontend {

// Bytes beyond the end count as zeros.
template <class T>
T value_at(const std::string& bytes, size_t offset, bool is_big_endian = false) {
  char own[sizeof(T)] = {};
  bytes.copy(own, sizeof own, std::min(offset, bytes.size()));
  if (is_big_endian) std::reverse(own, own + sizeof own);
  T value;
  std::memcpy(&value, own, sizeof value);
  return value;
}

template <class T>
std::string bytes_of(T value) {
  return {reinterpret_cast<const char*>(&value), sizeof value};
}

inline bool starts_with_any(const std::string& bytes, std::initializer_list<const char*> marks) {
  return std::any_of(marks.begin(), marks.end(),
                     [&](const char* mark) { return bytes.rfind(mark, 0) == 0; });
}

}  // namespace frontend
