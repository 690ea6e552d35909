// What the library and the native programs need of the system, for POSIX and then for Windows.
//
// Names are bytes on POSIX, and UTF-8 on Windows. A call that fails sets errno.
#pragma once

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <climits>
#include <csignal>
#include <cstdint>
#include <cstdlib>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#ifndef _WIN32
#include <poll.h>
#include <sys/ioctl.h>
#else
#include <windows.h>

#include <atomic>
#include <clocale>
#endif

namespace frontend::os {

using Words = std::vector<std::string>;

struct FileStatus {
  bool is_regular = false;
  int64_t size = 0;
  int64_t time = 0;  // Of its last change.
  int permissions = 0;
  std::pair<uint64_t, uint64_t> identity;  // Its device, and its number there.
};

// On POSIX, these leave any bytes as they are.
inline std::filesystem::path path_of(const std::string& name) {
  return std::filesystem::u8path(name);
}
inline std::string name_of(const std::filesystem::path& path) { return path.u8string(); }

#ifndef _WIN32

constexpr char kSeparators[] = "/";
constexpr int kStops[] = {SIGINT, SIGTERM, SIGHUP};

// A program's first call. Returns its command line.
inline Words start(int count, char** words) {
  signal(SIGXFSZ, SIG_IGN);  // Under `ulimit -f`, a write then fails as on a full disk.
  return {words, words + count};
}

inline std::string variable(const char* name) { return getenv(name) ? getenv(name) : ""; }
inline void set_variable(const char* name, const std::string& to) { setenv(name, to.c_str(), 1); }

// Hands over to another program. Returns only if that cannot be started.
inline void become(Words words) {
  std::vector<char*> pointers;
  for (std::string& word : words) pointers.push_back(word.data());
  pointers.push_back(nullptr);
  execv(pointers[0], pointers.data());
}

inline FileStatus described(const struct stat& found) {
  const int permissions = found.st_mode & 07777;
  return {S_ISREG(found.st_mode),
          found.st_size,
          found.st_mtime,
          permissions,
          {found.st_dev, found.st_ino}};
}
inline std::optional<FileStatus> status(int descriptor) {
  struct stat found;
  return fstat(descriptor, &found) ? std::nullopt : std::optional(described(found));
}
inline std::optional<FileStatus> status(const std::string& name) {
  struct stat found;
  return stat(name.c_str(), &found) ? std::nullopt : std::optional(described(found));
}

inline int open(const std::string& name, int flags) {
  return ::open(name.c_str(), flags | O_CLOEXEC);
}
inline bool is_writable(const std::string& name) { return access(name.c_str(), W_OK) == 0; }

// A new file, which goes if a signal ends the program. There can be one at a time.
inline int create_draft(const std::filesystem::path& path) {
  static char draft[PATH_MAX];
  draft[path.native().copy(draft, PATH_MAX - 1)] = 0;
  const auto remove_and_die = [](int number) {
    unlink(draft);
    signal(number, SIG_DFL);
    raise(number);
  };
  for (const int number :
       {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGPIPE, SIGALRM, SIGUSR1, SIGUSR2, SIGXCPU}) {
    if (signal(number, remove_and_die) == SIG_IGN) signal(number, SIG_IGN);
  }
  return ::open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
}

// The signals that ask for a stop, but for those that are ignored, as under nohup.
inline sigset_t stops() {
  sigset_t heard;
  sigemptyset(&heard);
  for (const int number : kStops) {
    struct sigaction action;
    sigaction(number, nullptr, &action);
    if (action.sa_handler != SIG_IGN) sigaddset(&heard, number);
  }
  return heard;
}

// Once they are no longer held, a stop that came takes its usual course.
inline void hold_stops(bool is_held) {
  const sigset_t heard = stops();
  sigprocmask(is_held ? SIG_BLOCK : SIG_UNBLOCK, &heard, nullptr);
}

inline bool has_stop_come() {
  sigset_t heard = stops(), pending;
  sigpending(&pending);
  for (const int number : kStops) {
    if (sigismember(&heard, number) && sigismember(&pending, number)) return true;
  }
  return false;
}

inline size_t bytes_in_pipe(int descriptor) {
  int count = 0;
  ioctl(descriptor, FIONREAD, &count);
  return count;
}

// Whether, within that time, a read would not have to wait.
inline bool wait_for_input(int descriptor, int milliseconds) {
  pollfd input{descriptor, POLLIN, 0};
  return poll(&input, 1, milliseconds) > 0;
}

#else

constexpr char kSeparators[] = "/\\";

inline std::wstring wide(const std::string& text) { return path_of(text).native(); }
inline HANDLE handle_of(int descriptor) {
  return reinterpret_cast<HANDLE>(_get_osfhandle(descriptor));
}
inline void set_errno() {
  errno = std::system_category().default_error_condition(GetLastError()).value();
}

inline Words start(int count, char**) {
  std::setlocale(LC_CTYPE, ".UTF8");  // For a console. All else gets our bytes as they are.
  for (const int descriptor : {0, 1, 2}) {
    if (!_isatty(descriptor)) _setmode(descriptor, _O_BINARY);
  }
  wchar_t** const given = CommandLineToArgvW(GetCommandLineW(), &count);
  std::wstring self(INT16_MAX, 0);  // The command line may have only the name that was typed.
  self.resize(GetModuleFileNameW(nullptr, self.data(), self.size()));
  Words words{name_of(self)};
  for (int i = 1; i < count; ++i) words.push_back(name_of(given[i]));
  return words;
}

inline std::string variable(const char* name) {
  const wchar_t* const value = _wgetenv(wide(name).c_str());
  return value ? name_of(value) : "";
}
inline void set_variable(const char* name, const std::string& to) {
  SetEnvironmentVariableW(wide(name).c_str(), wide(to).c_str());
}

// Windows cannot replace a process, so this one waits, and the other does not outlive it.
inline void become(const Words& words) {
  std::wstring line;
  for (const std::string& word : words) {
    line += L'"';
    size_t backslashes = 0;  // Those before a quote are doubled.
    for (const wchar_t letter : wide(word)) {
      if (letter == L'"') line.append(backslashes + 1, L'\\');
      backslashes = letter == L'\\' ? backslashes + 1 : 0;
      line += letter;
    }
    line.append(backslashes, L'\\').append(L"\" ");
  }
  STARTUPINFOW streams = {};
  streams.cb = sizeof streams, streams.dwFlags = STARTF_USESTDHANDLES;
  streams.hStdInput = handle_of(0), streams.hStdOutput = handle_of(1);
  streams.hStdError = handle_of(2);
  PROCESS_INFORMATION child;
  if (!CreateProcessW(nullptr, line.data(), nullptr, nullptr, true, 0, nullptr, nullptr, &streams,
                      &child)) {
    return set_errno();
  }
  JOBOBJECT_EXTENDED_LIMIT_INFORMATION limits = {};
  limits.BasicLimitInformation.LimitFlags = JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE;
  const HANDLE job = CreateJobObjectW(nullptr, nullptr);
  SetInformationJobObject(job, JobObjectExtendedLimitInformation, &limits, sizeof limits);
  AssignProcessToJobObject(job, child.hProcess);
  SetConsoleCtrlHandler([](DWORD) { return TRUE; }, true);  // The other hears Ctrl-C too.
  WaitForSingleObject(child.hProcess, INFINITE);
  DWORD result;
  GetExitCodeProcess(child.hProcess, &result);
  std::exit(result);
}

inline FileStatus described(HANDLE file) {
  BY_HANDLE_FILE_INFORMATION found;
  if (GetFileType(file) != FILE_TYPE_DISK || !GetFileInformationByHandle(file, &found)) return {};
  const auto joined = [](DWORD high, DWORD low) { return int64_t{high} << 32 | low; };
  return {!(found.dwFileAttributes & FILE_ATTRIBUTE_DIRECTORY),
          joined(found.nFileSizeHigh, found.nFileSizeLow),
          joined(found.ftLastWriteTime.dwHighDateTime, found.ftLastWriteTime.dwLowDateTime),
          found.dwFileAttributes & FILE_ATTRIBUTE_READONLY ? 0444 : 0666,
          {found.dwVolumeSerialNumber, joined(found.nFileIndexHigh, found.nFileIndexLow)}};
}
inline std::optional<FileStatus> status(int descriptor) { return described(handle_of(descriptor)); }
inline std::optional<FileStatus> status(const std::string& name) {
  const HANDLE file = CreateFileW(wide(name).c_str(), 0, 0, nullptr, OPEN_EXISTING,
                                  FILE_FLAG_BACKUP_SEMANTICS, nullptr);
  if (file == INVALID_HANDLE_VALUE) return set_errno(), std::nullopt;
  const FileStatus found = described(file);
  CloseHandle(file);
  return found;
}

inline int open(const std::string& name, int flags) {
  return _wopen(wide(name).c_str(), flags | _O_BINARY | _O_NOINHERIT);
}
inline bool is_writable(const std::string& name) { return _waccess(wide(name).c_str(), W_OK) == 0; }

inline wchar_t draft[INT16_MAX];
inline std::atomic<bool> are_stops_held, is_stop_pending;

// Ctrl-C, or the closing of the console, runs this on a thread of its own, and then ends the
// program.
inline BOOL WINAPI on_stop(DWORD) {
  for (is_stop_pending = true; are_stops_held;) Sleep(1);
  DeleteFileW(draft);
  return false;
}

inline int create_draft(const std::filesystem::path& path) {
  draft[path.native().copy(draft, INT16_MAX - 1)] = 0;
  SetConsoleCtrlHandler(on_stop, true);
  const HANDLE file = CreateFileW(path.c_str(), GENERIC_WRITE, FILE_SHARE_READ | FILE_SHARE_DELETE,
                                  nullptr, CREATE_NEW, FILE_ATTRIBUTE_NORMAL, nullptr);
  if (file == INVALID_HANDLE_VALUE) return set_errno(), -1;
  return _open_osfhandle(reinterpret_cast<intptr_t>(file), _O_WRONLY);
}

inline void hold_stops(bool is_held) {
  are_stops_held = is_held;
  if (!is_held && is_stop_pending) ExitProcess(STATUS_CONTROL_C_EXIT);
}
inline bool has_stop_come() { return is_stop_pending; }

inline size_t bytes_in_pipe(int descriptor) {
  DWORD count = 0;
  PeekNamedPipe(handle_of(descriptor), nullptr, 0, nullptr, &count, nullptr);
  return count;
}

// Such a pipe can only be polled. It holds little, so a long sleep would slow its writer.
inline bool wait_for_input(int descriptor, int) {
  DWORD count;
  if (!PeekNamedPipe(handle_of(descriptor), nullptr, 0, nullptr, &count, nullptr)) return true;
  if (!count) Sleep(1);
  return count;
}

#endif

}  // namespace frontend::os
