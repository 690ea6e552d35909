// A file that appears whole or not at all, even if a signal ends the program.
#pragma once

#include <climits>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <string_view>

#include "programs/target.h"

namespace frontend {

class OutputFile {
 public:
  explicit OutputFile(const Target& target) : name_(target.name), path_(target.path) {
    signal(SIGXFSZ, SIG_IGN);  // Under `ulimit -f`, a write then fails as on a full disk.
    if (target.descriptor) {
      descriptor_ = dup(*target.descriptor);  // Opening it anew would undo the shell's >>.
    } else if (!target.is_file()) {
      descriptor_ = open(name_.c_str(), O_WRONLY | O_CLOEXEC);
    } else if (!target.old) {
      const mode_t mask = umask(0);
      umask(mask);
      open_draft(0666 & ~mask);
    } else if (access(name_.c_str(), W_OK) == 0) {  // Renaming would get past write protection.
      open_draft(target.old->st_mode & 07777);
    }
    if (descriptor_ < 0) fail_with_errno("cannot create " + name_);
  }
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

  // For what was cut short, and must not replace an older file. Returns the name that it will get.
  std::string step_aside() {
    const std::filesystem::path wanted = path_;
    for (int count = 1; std::filesystem::exists(std::filesystem::symlink_status(path_)); ++count) {
      const std::string mark = ".interrupted" + (count > 1 ? std::to_string(count) : "");
      path_.replace_filename(wanted.stem().string() + mark + wanted.extension().string());
    }
    return name_ = path_;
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
    std::snprintf(draft_, sizeof draft_, "%s", (path_.parent_path() / ".partial-XXXXXX").c_str());
    for (const int number :
         {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGPIPE, SIGALRM, SIGUSR1, SIGUSR2, SIGXCPU}) {
      if (signal(number, remove_draft_and_die) == SIG_IGN) signal(number, SIG_IGN);
    }
    descriptor_ = mkstemp(draft_);
    is_draft_ = descriptor_ >= 0;
    if (is_draft_) fchmod(descriptor_, mode);
  }

  inline static char draft_[PATH_MAX];  // These programs write one file at a time.
  std::string name_;
  std::filesystem::path path_;
  int descriptor_ = -1;
  bool is_draft_ = false;
};

}  // namespace frontend
