// frontend-run: one recording through an exported plan. It uses nothing but the C interface.
#include <cctype>
#include <cmath>
#include <memory>
#include <vector>

#include "c/frontend.h"
#include "programs/output_file.h"
#include "programs/wav.h"

namespace frontend {
namespace {

constexpr char kUsage[] =
    "Runs a plan from `frontend export` on one recording, without Python.\n"
    "IN is 16-bit WAV. OUT is WAV, or one binary Kaldi matrix. Either may be - for a stream.\n\n"
    "Usage: frontend-run [--key=KEY] PLAN IN OUT\n\n"
    "  --key=KEY  The utterance's key, which selects random numbers such as dither\n";
constexpr int kFatal = 255;  // As the other commands.
constexpr int64_t kBlockValues = 1 << 15;

void log(const char* level, const std::string& text) {
  std::fprintf(stderr, "%s (frontend-run[%s]:frontend) %s\n", level, frontend_version(),
               text.c_str());
}

void require(bool has_worked, const std::string& prefix = "") {
  if (!has_worked) throw std::runtime_error(prefix + frontend_error());
}

// Pushes the audio as it arrives, and calls `drain` whenever rows may be ready.
template <class Drain>
void feed(InputFile& in, const WavHeader& header, frontend_stream* stream, Drain drain) {
  const int64_t frame = 2 * header.channels;
  std::vector<int16_t> block(kBlockValues);
  char* const bytes = reinterpret_cast<char*>(block.data());
  int64_t left = header.length ? *header.length * frame : INT64_MAX, held = 0;
  while (const int64_t got = in.read_some(bytes + held, std::min(left, 2 * kBlockValues - held))) {
    left -= got, held += got;
    require(frontend_stream_push_int16(stream, block.data(), held / frame) >= 0, in.name() + ": ");
    std::memmove(bytes, bytes + held / frame * frame, held % frame);
    held %= frame;
    drain();
  }
  require(frontend_stream_flush(stream) >= 0, in.name() + ": ");
  drain();

  if (header.length && left > 0) {
    log("WARNING", in.name() + ": the audio is " + std::to_string(left) +
                       " bytes shorter than its header says");
  }
  const std::string next = in.read(3);
  const auto is_tag = [](unsigned char letter) { return !letter || std::isprint(letter); };
  if (next == "RIF" || !std::all_of(next.begin(), next.end(), is_tag)) {
    log("WARNING", in.name() + ": the WAV data size leaves out what may be more audio");
  }
}

void write_audio(InputFile& in, const WavHeader& header, const frontend_shape& shape,
                 frontend_stream* stream, OutputFile& out) {
  WavHeader result{static_cast<int>(shape.rows_per_second), shape.columns};
  if (header.length) result.length = (*header.length * result.rate + header.rate - 1) / header.rate;
  out.write(result.bytes());
  result.length = 0;
  std::vector<int16_t> block(kBlockValues);
  feed(in, header, stream, [&] {
    while (const int64_t rows =
               frontend_stream_read_int16(stream, block.data(), kBlockValues / shape.columns)) {
      require(rows > 0);
      out.write({reinterpret_cast<char*>(block.data()), size_t{2} * rows * shape.columns});
      *result.length += rows;
    }
  });
  out.rewrite_start(result.bytes());
}

void write_matrix(InputFile& in, const WavHeader& header, const frontend_shape& shape,
                  frontend_stream* stream, OutputFile& out) {
  std::vector<float> values, row(shape.columns);
  feed(in, header, stream, [&] {
    while (frontend_stream_read(stream, row.data(), 1) > 0) {
      values.insert(values.end(), row.begin(), row.end());
    }
  });
  if (values.empty()) log("WARNING", in.name() + " makes no frame, so its matrix is empty");
  const int32_t rows = values.size() / shape.columns, columns = rows ? shape.columns : 0;
  out.write(std::string("\0BFM \4", 6) + bytes_of(rows) + '\4' + bytes_of(columns));
  out.write({reinterpret_cast<char*>(values.data()), values.size() * sizeof(float)});
}

void guard(const std::string& target, const std::string& plan, const InputFile& in, bool is_audio) {
  struct stat old, of_plan = {};
  const bool exists =
      (target == "-" ? fstat(STDOUT_FILENO, &old) : stat(target.c_str(), &old)) == 0;
  if (!exists || !S_ISREG(old.st_mode)) return;
  stat(plan.c_str(), &of_plan);
  for (const struct stat& input : {of_plan, in.status()}) {
    if (input.st_dev == old.st_dev && input.st_ino == old.st_ino) {
      throw std::runtime_error(target + " is both read and written; write somewhere else");
    }
  }
  if (!is_audio && target != "-" && InputFile(target).read(4) == "RIFF") {
    throw std::runtime_error(target + " holds audio, and would be overwritten");
  }
}

void run(const std::string& key, const std::string& path, const std::string& source,
         const std::string& target) {
  const std::unique_ptr<frontend_plan, void (*)(frontend_plan*)> plan(
      frontend_plan_open(path.c_str()), frontend_plan_close);
  require(plan != nullptr);
  InputFile in = source == "-" ? InputFile() : InputFile(source);
  const WavHeader header = WavHeader::read(in);
  frontend_shape shape;
  require(frontend_plan_shape(plan.get(), header.rate, header.channels, &shape) == 0,
          in.name() + ", under " + path + ": ");
  const std::unique_ptr<frontend_stream, void (*)(frontend_stream*)> stream(
      frontend_stream_open(plan.get(), header.rate, header.channels, key.c_str(), 0),
      frontend_stream_close);
  require(stream != nullptr);

  guard(target, path, in, shape.is_audio);
  OutputFile out = target == "-" ? OutputFile() : OutputFile(target);
  (shape.is_audio ? write_audio : write_matrix)(in, header, shape, stream.get(), out);
  out.finish();
}

int main(const std::vector<std::string>& words) {
  std::string key;
  std::vector<std::string> paths;
  for (const std::string& word : words) {
    if (word == "--help" || word == "-h") return std::fputs(kUsage, stdout) < 0;
    if (word == "--version") return std::printf("frontend %s\n", frontend_version()) < 0;
    if (word.rfind("--key=", 0) == 0) {
      key = word.substr(word.find('=') + 1);
    } else if (word.rfind("--", 0) == 0) {
      log("ERROR", "unknown option " + word + "; the plan holds all the settings");
      return kFatal;
    } else {
      paths.push_back(word);
    }
  }
  if (paths.size() != 3) {
    std::fputs(kUsage, stderr);
    return 1;
  }
  try {
    run(key, paths[0], paths[1], paths[2]);
    return 0;
  } catch (const std::exception& error) {
    log("ERROR", error.what());
    return kFatal;
  }
}

}  // namespace
}  // namespace frontend

int main(int count, char** words) { return frontend::main({words + 1, words + count}); }
