// frontend-launch CACHE PYTHON -c PROGRAM WORD...
//
// The shims of HCopy and of ETSI's programs start here, and stored shims depend on this command
// line. If Python has left a plan for the same call, this codes the one file itself. On any doubt,
// and on any failure, it becomes Python, which then does the work or gives the error.
// frontend/_cli/launch_cache.py writes the entries.
#include <algorithm>
#include <cctype>

#include "checksum.h"
#include "engine.h"
#include "programs/afe_files.h"
#include "programs/htk_file.h"
#include "programs/output_file.h"
#include "programs/plain_audio.h"
#include "programs/replacing.h"

namespace frontend {
namespace {

constexpr size_t kPython = 2, kProgram = 4;  // Their places on the command line.
constexpr uint32_t kSlots = 509;  // So the cache is bounded. Calls may take turns in one.

void require(bool holds) {
  if (!holds) throw std::runtime_error("this is for Python");
}

// HTK gives a meaning to brackets, = and +, and takes a number for a misplaced value. A drive with
// no folder, as in C:a.wav, would be taken for a part of the key.
bool is_plain_name(const std::string& name) {
  const auto is_plain = [](unsigned char c) {
    return std::isalnum(c) || std::strchr("_.+-", c) || std::strchr(os::kSeparators, c);
  };
  const std::filesystem::path path = os::path_of(name);
  const size_t drive = path.is_absolute() ? os::name_of(path.root_name()).size() : 0;
  return std::all_of(name.begin() + drive, name.end(), is_plain) &&
         name.find_first_not_of("0123456789.eE+-") != std::string::npos;
}

// The name without its folder or its extension.
std::string key_of(const std::string& path) {
  const std::string name = path.substr(path.find_last_of(os::kSeparators) + 1);
  const size_t dot = name.rfind('.');
  return dot > name.find_first_not_of('.') ? name.substr(0, dot) : name;
}

struct Call {
  explicit Call(const os::Words& words) {
    const os::FileStatus self = os::status(words[0]).value();
    add(FRONTEND_VERSION " " + std::to_string(self.time) + " " + std::to_string(self.size));
    add(chosen_instruction_set().name);
    for (const char* name : {"HCONFIG", "HWAVEFILTER", "HPARMFILTER", "HPARMOFILTER"}) {
      add(os::variable(name));
    }
    std::vector<std::string> names;
    add(words[kProgram]);
    for (size_t i = kProgram + 1; i < words.size(); ++i) {
      const bool is_name = words[i][0] != '-' && !takes_value(words[i - 1]);
      if (is_name) names.push_back(words[i]);
      add(is_name ? "FILE" : "=" + words[i]);
    }
    require(names.size() == 2 || names.size() == 3);
    require(std::all_of(names.begin(), names.end(), is_plain_name));
    source = names[0], target = names[1], flags = names.size() == 3 ? names[2] : "";
  }

  static bool takes_value(const std::string& word) {
    const auto options = {"-C", "-S", "-F", "-O", "-T", "-t", "-s", "-e", "-m", "-fs"};
    return std::find(options.begin(), options.end(), word) != options.end();
  }

  void add(const std::string& part) { text += std::to_string(part.size()) + ":" + part; }

  std::string source, target;
  std::string flags;  // The file that AdvFrontEnd writes, and derivCalc reads; or empty.
  std::string text;   // All else that could change the result, but for the contents of files.
};

bool is_file(const std::string& path) { return status_of(path).is_regular; }

void check_files(const Parameters& entry) {
  for (const Parameters& file : entry.parts("files")) {
    const std::string& path = file.text("path");
    require(is_file(path) == file.has("contents"));
    if (!file.has("contents")) continue;
    require(read_file(path, file.text("contents").size()) == file.text("contents"));
  }
}

// What went into a pipe could not be taken back, if Python had to start again.
Target checked_target(const std::string& name, const FileKind& kind, const Parameters& entry,
                      const Call& call) {
  const Target target(name);
  require(target.is_file());
  std::vector<os::FileStatus> inputs{status_of(call.source)};
  for (const Parameters& file : entry.parts("files")) {
    inputs.push_back(status_of(file.text("path")));
  }
  check_replacing(target, kind, inputs);
  return target;
}

void write_whole(const Target& target, const std::string& bytes) {
  OutputFile out(target);
  out.write(bytes);
  out.finish();
}

struct Computed {
  std::vector<std::vector<float>> outputs;
  int columns;  // Of the first.
};

Computed compute(const Engine& engine, const Samples& input, const std::string& key) {
  const std::unique_ptr<Stream> stream = engine.open({input.channels, key});
  std::vector<std::vector<float>> outputs(engine.outputs().size());
  std::vector<float*> cursors;
  for (size_t i = 0; i < outputs.size(); ++i) {
    outputs[i].resize(stream->most_rows(i, input.count, true) * stream->columns(i));
    cursors.push_back(outputs[i].data());
  }
  stream->push(input, true, cursors.data());
  for (size_t i = 0; i < outputs.size(); ++i) outputs[i].resize(cursors[i] - outputs[i].data());
  return {std::move(outputs), stream->columns(0)};
}

Computed compute(const Parameters& entry, const Call& call, const PlainAudio& audio) {
  const Engine engine(entry.part("plan"), chosen_instruction_set());
  if (entry.part("plan").flag("takes_rows")) {
    require(call.flags.empty() || is_file(call.flags));
    const std::vector<float> rows = read_flagged_statics(call.source, call.flags);
    const int64_t count = rows.size() / (kAfeStatics + 1);
    return compute(engine, {nullptr, rows.data(), count, kAfeStatics + 1}, "");
  }
  const std::vector<int16_t> samples = audio.samples(entry.flag("swaps"));
  const Samples input{samples.data(), nullptr, static_cast<int64_t>(samples.size())};
  return compute(engine, input, key_of(call.source));
}

// As HCopy's -T 1.
void trace(const Call& call, size_t width) {
  std::string line;
  size_t column = 0;
  for (const std::string& word : {call.source, std::string("->"), call.target}) {
    if (column > width) line += "\n    ", column = 0;
    line += word + " ", column += word.size() + 1;
  }
  std::puts(line.c_str());
}

void code(const Parameters& entry, const Call& call, const PlainAudio& audio) {
  require(entry.text("call") == call.text);
  check_files(entry);
  require(entry.has("flags") == !call.flags.empty());
  const Target target = checked_target(call.target, kHtkFeatures, entry, call);
  std::optional<Target> flags;
  if (entry.has("flags") && entry.text("flags") == "written") {
    flags = checked_target(call.flags, kSpeechFlags, entry, call);
    require(std::filesystem::weakly_canonical(std::filesystem::absolute(flags->path)) !=
            std::filesystem::weakly_canonical(std::filesystem::absolute(target.path)));
  }
  const auto [outputs, columns] = compute(entry, call, audio);
  require(!outputs[0].empty());
  const int rows = static_cast<int>(outputs[0].size() / columns);

  const HtkWriter writer(entry);
  const std::string header = entry.flag("has_header") ? writer.header(rows, columns) : "";
  write_whole(target, header + writer.body(outputs[0], columns));
  if (flags) write_whole(*flags, flags_as_text(outputs.at(1)));

  std::fputs(entry.text("log").c_str(), stderr);
  if (entry.has("log_after_count")) {
    std::fprintf(stderr, "%d%s", rows, entry.text("log_after_count").c_str());
  }
  if (entry.has("trace_columns")) trace(call, entry.count("trace_columns"));
}

void launch(const os::Words& words) {
  Call call(words);
  require(is_file(call.source));
  const PlainAudio audio(call.source);
  call.add(audio.form());
  const std::string path = words[1] + "/" + std::to_string(crc32(call.text) % kSlots);
  os::set_variable("FRONTEND_LAUNCH_ENTRY", path);
  os::set_variable("FRONTEND_LAUNCH_CALL", call.text);
  os::set_variable("FRONTEND_LAUNCH_OFFSET", std::to_string(audio.offset()));
  require(is_file(path));
  code(Parameters::from_bytes(read_file(path, Parameters::kLargestPlan)), call, audio);
}

}  // namespace
}  // namespace frontend

int main(int count, char** given) {
  using namespace frontend;
  const os::Words words = os::start(count, given);
  if (words.size() <= kProgram) return std::fputs("This is only for the shims.\n", stderr), 2;
  try {
    launch(words);
    return 0;
  } catch (const std::exception&) {
    os::become({words.begin() + kPython, words.end()});
    std::perror(words[kPython].c_str());
    return 127;
  }
}
