// A file that appears whole or not at all, even if a signal ends the program.
#pragma once

#include <climits>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <string_view>

#include "files.h"

namespace frontend {

class OutputFile {
 public:
  // Pipes and devices cannot be replaced, and are written directly.
  explicit OutputFile(const std::string& path) : name_(path), path_(path) {
    struct stat old;
    const bool exists = stat(path.c_str(), &old) == 0;
    const bool is_descriptor = path.rfind("/dev/", 0) == 0 && path.rfind("/dev/shm/", 0) != 0;
    // Renaming would get past a file's write protection; opening it gives the proper error.
    if (exists && (is_descriptor || !S_ISREG(old.st_mode) || access(path.c_str(), W_OK) != 0)) {
      descriptor_ = open(path.c_str(), O_WRONLY | O_TRUNC | O_CLOEXEC);
    } else {
      char real[PATH_MAX];
      if (exists && realpath(path.c_str(), real)) path_ = real;
      const mode_t mask = umask(0);
      umask(mask);
      open_draft(exists ? old.st_mode & 07777 : 0666 & ~mask);
    }
    if (descriptor_ < 0) fail_with_errno("cannot create " + name_);
  }
  OutputFile() : name_("standard output"), descriptor_(dup(STDOUT_FILENO)) {}
  OutputFile(const OutputFile&) = delete;

  ~OutputFile() {
    if (descriptor_ >= 0) close(descriptor_);
    if (is_draft_) unlink(draft_);
  }

  void write(std::string_view bytes) {
    while (!bytes.empty()) {
      const ssize_t count = ::write(descriptor_, bytes.data(), bytes.size());
      if (count < 0 && errno != EINTR) fail_with_errno("cannot write to " + name_);
      bytes.remove_prefix(std::max<ssize_t>(count, 0));
    }
  }

  // Where that is possible.
  void rewrite_start(std::string_view bytes) {
    if (is_draft_ && lseek(descriptor_, 0, SEEK_SET) == 0) write(bytes);
  }

  void finish() {
    const int closed = close(descriptor_);  // Network file systems report a full disk here.
    descriptor_ = -1;
    if (closed != 0 || (is_draft_ && rename(draft_, path_.c_str()) != 0)) {
      fail_with_errno("cannot write to " + name_);
    }
    is_draft_ = false;
  }

 private:
  static void remove_draft_and_die(int number) {
    unlink(draft_);
    signal(number, SIG_DFL);
    raise(number);
  }

  void open_draft(mode_t mode) {
    const std::string folder = path_.substr(0, path_.rfind('/') + 1);
    std::snprintf(draft_, sizeof draft_, "%s.partial-XXXXXX", folder.c_str());
    for (const int number : {SIGINT, SIGTERM, SIGHUP}) {
      if (signal(number, remove_draft_and_die) == SIG_IGN) signal(number, SIG_IGN);
    }
    descriptor_ = mkstemp(draft_);
    is_draft_ = descriptor_ >= 0;
    if (is_draft_) fchmod(descriptor_, mode);
  }

  inline static char draft_[PATH_MAX];  // These programs write one file.
  std::string name_;
  std::string path_;
  int descriptor_ = -1;
  bool is_draft_ = false;
};

}  // namespace frontend
