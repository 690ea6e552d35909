// A file that appears whole or not at all, even if a signal ends the program.
#pragma once

#include <random>
#include <string_view>

#include "programs/target.h"

namespace frontend {

class OutputFile {
 public:
  explicit OutputFile(const Target& target) : name_(target.name), path_(target.path) {
    if (target.descriptor) {
      descriptor_ = dup(*target.descriptor);  // Opening it anew would undo the shell's >>.
    } else if (!target.is_file()) {
      descriptor_ = os::open(name_, O_WRONLY);
    } else if (!target.old || os::is_writable(name_)) {  // Renaming gets past write protection.
      open_draft(target.old);
    }
    if (descriptor_ < 0) fail_with_errno("cannot create " + name_);
  }
  OutputFile(const OutputFile&) = delete;

  ~OutputFile() {
    if (descriptor_ >= 0) close(descriptor_);
    std::error_code ignored;
    if (draft_) std::filesystem::remove(*draft_, ignored);
  }

  void write(std::string_view bytes) {
    while (!bytes.empty()) {
      const ssize_t count =
          ::write(descriptor_, bytes.data(), std::min<size_t>(bytes.size(), INT_MAX));
      if (count < 0 && errno != EINTR) fail_with_errno("cannot write to " + name_);
      bytes.remove_prefix(std::max<ssize_t>(count, 0));
    }
  }

  // Where that is possible.
  void rewrite_start(std::string_view bytes) {
    if (draft_ && lseek(descriptor_, 0, SEEK_SET) == 0) write(bytes);
  }

  // For what was cut short, and must not replace an older file. Returns the name that it will get.
  std::string step_aside() {
    const std::filesystem::path wanted = path_;
    for (int count = 1; std::filesystem::exists(std::filesystem::symlink_status(path_)); ++count) {
      const std::string mark = ".interrupted" + (count > 1 ? std::to_string(count) : "");
      path_.replace_filename(wanted.stem().concat(mark) += wanted.extension());
    }
    return name_ = os::name_of(path_);
  }

  void finish() {
    const int closed = close(descriptor_);  // Network file systems report a full disk here.
    descriptor_ = -1;
    if (closed != 0) fail_with_errno("cannot write to " + name_);
    std::error_code error;
    if (draft_) std::filesystem::rename(*draft_, path_, error);
    if (error) throw std::runtime_error("cannot write to " + name_ + ": " + error.message());
    draft_.reset();
  }

 private:
  void open_draft(const std::optional<os::FileStatus>& old) {
    std::random_device random;
    const uint64_t number = uint64_t{random()} << 32 | random();
    const std::filesystem::path draft =
        path_.parent_path() / (".partial-" + std::to_string(number));
    descriptor_ = os::create_draft(draft);
    if (descriptor_ < 0) return;
    draft_ = draft;
    std::error_code ignored;  // Not every disk has permissions.
    if (old) std::filesystem::permissions(draft, std::filesystem::perms(old->permissions), ignored);
  }

  std::string name_;
  std::filesystem::path path_;
  std::optional<std::filesystem::path> draft_;
  int descriptor_ = -1;
};

}  // namespace frontend
