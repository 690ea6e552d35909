// Where an output's name leads.
#pragma once

#include <charconv>
#include <filesystem>
#include <optional>

#include "files.h"

namespace frontend {

struct Target {
  // It follows links, even to a file that is yet to be made.
  explicit Target(const std::string& given) : name(given), path(os::path_of(given)) {
    for (int links = 0; links < kMostLinks; ++links) {
      if (path.parent_path() == "/dev/fd" || path.parent_path() == "/proc/self/fd") {
        descriptor = number_in(os::name_of(path.filename()));
        break;
      }
      std::error_code is_no_link;
      const std::filesystem::path next = std::filesystem::read_symlink(path, is_no_link);
      if (is_no_link) break;
      path = path.parent_path() / next;
    }
    old = descriptor ? os::status(*descriptor) : os::status(given);
    if (!old && errno != ENOENT) fail_with_errno("cannot create " + name);
  }

  static Target standard_output() {
    Target target("/dev/fd/1");
    target.name = "standard output";
    return target;
  }

  // Pipes, devices and what the shell has opened cannot be replaced, and are written directly.
  bool is_file() const { return !descriptor && (!old || old->is_regular); }
  bool is_taken() const { return is_file() && old && old->size > 0; }

  std::string name;  // For messages.
  std::filesystem::path path;
  std::optional<int> descriptor;  // Of ours, under a name such as /dev/stdout.
  std::optional<os::FileStatus> old;

 private:
  static constexpr int kMostLinks = 40;  // Beyond these, stat() reports a loop.

  static int number_in(const std::string& text) {
    int number = -1;
    std::from_chars(text.data(), text.data() + text.size(), number);
    return number;
  }
};

}  // namespace frontend
