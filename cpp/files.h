// The little that the library and the native programs need of files.
#pragma once

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <stdexcept>
#include <string>

#include "system.h"

namespace frontend {

[[noreturn]] inline void fail_with_errno(const std::string& what) {
  throw std::runtime_error(what + ": " + std::strerror(errno));
}

class InputFile {
 public:
  explicit InputFile(const std::string& path) : name_(path), descriptor_(os::open(path, O_RDONLY)) {
    if (descriptor_ < 0) fail_with_errno("cannot read " + name_);
  }
  InputFile() : name_("standard input"), descriptor_(dup(STDIN_FILENO)) {}
  InputFile(const InputFile&) = delete;
  ~InputFile() { close(descriptor_); }

  const std::string& name() const { return name_; }
  int descriptor() const { return descriptor_; }

  os::FileStatus status() const { return os::status(descriptor_).value_or(os::FileStatus()); }

  // What has arrived, which is nothing only at the end.
  size_t read_some(void* to, size_t most) {
    if (most == 0 || !ahead_.empty()) {
      const size_t count = ahead_.copy(static_cast<char*>(to), most);
      ahead_.erase(0, count);
      return count;
    }
    ssize_t count;
    while ((count = ::read(descriptor_, to, std::min<size_t>(most, INT_MAX))) < 0) {
      if (errno != EINTR) fail_with_errno("cannot read " + name_);
    }
    return count;
  }

  // Fewer only at the end. Memory grows with what arrives, not with what is asked for.
  std::string read(size_t count) {
    const size_t piece = std::max<size_t>(status().size + 1, 1 << 12);
    std::string bytes;
    size_t done = 0;
    for (size_t got = 1; got > 0 && done < count; done += got) {
      if (done == bytes.size()) bytes.resize(done + std::min(count - done, piece + done));
      got = read_some(&bytes[done], bytes.size() - done);
    }
    bytes.resize(done);
    return bytes;
  }

  // The same bytes will be read again.
  std::string peek(size_t count) {
    const std::string bytes = read(count);
    ahead_.insert(0, bytes);
    return bytes;
  }
  size_t peeked() const { return ahead_.size(); }

 private:
  std::string name_;
  int descriptor_;
  std::string ahead_;
};

// All zeros if there is no such file.
inline os::FileStatus status_of(const std::string& path) {
  return os::status(path).value_or(os::FileStatus());
}

inline std::string read_file(const std::string& path, size_t most) {
  std::string bytes = InputFile(path).read(most + 1);
  if (bytes.size() > most) throw std::runtime_error(path + " is too large");
  return bytes;
}

}  // namespace frontend
