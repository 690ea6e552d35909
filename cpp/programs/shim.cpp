// A shim on Windows, where a script would have its arguments parsed a second time.
//
// frontend/_cli/shims.py copies this program, and appends a marked line and then the words of a
// command, each ended by a zero byte. The shim runs that command, with its own arguments added.
#include <cstdio>

#include "files.h"

namespace {

constexpr char kMark[] = "\n# frontend shim:";
constexpr char kCache[] = ".cache";  // This word stands for a folder beside the shim.
constexpr size_t kLargest = 1 << 24;

frontend::os::Words appended_command(const std::string& self) {
  using namespace frontend;
  const std::string bytes = read_file(self, kLargest);
  os::Words command;
  for (size_t at = bytes.find('\n', bytes.rfind(kMark) + 1) + 1; at < bytes.size();) {
    const std::string word = &bytes[at];
    at += word.size() + 1;
    command.push_back(word == kCache ? os::name_of(os::path_of(self).replace_filename(word))
                                     : word);
  }
  return command;
}

}  // namespace

int main(int count, char** given) {
  const frontend::os::Words words = frontend::os::start(count, given);
  try {
    frontend::os::Words command = appended_command(words[0]);
    command.insert(command.end(), words.begin() + 1, words.end());
    frontend::os::become(command);
    frontend::fail_with_errno("cannot run " + command.at(0));
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s; write the shims again with `frontend shims`\n", error.what());
    return 127;
  }
}
