// frontend-run: one recording through an exported plan. It uses nothing but the C interface.
#include <cctype>
#include <cmath>
#include <memory>
#include <vector>

#include "c/frontend.h"
#include "programs/capture.h"
#include "programs/output_file.h"
#include "programs/replacing.h"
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
constexpr float kFullScale = 32768;
constexpr std::string_view kAudioSuffixes[] = {
    ".wav", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".aif",  ".aiff", ".aifc",
    ".au",  ".snd",  ".caf", ".w64", ".rf64", ".sph", ".nist", ".m4a",  ".aac",
    ".wma", ".amr",  ".mka", ".mp4", ".webm", ".wv",  ".raw",  ".pcm"};

void log(const char* level, const std::string& text) {
  std::fprintf(stderr, "%s (frontend-run[%s]:frontend) %s\n", level, frontend_version(),
               text.c_str());
}

void require(bool has_worked, const std::string& prefix = "") {
  if (!has_worked) throw std::runtime_error(prefix + frontend_error());
}

// One recording on its way through a plan.
struct Job {
  InputFile& in;
  const WavHeader& header;
  Capture& capture;
  frontend_stream* stream;
  const frontend_shape& shape;
};

// Pushes the audio as it arrives, and calls `drain` whenever rows may be ready.
template <class Drain>
void feed(const Job& job, Drain drain) {
  const std::string prefix = job.in.name() + ": ";
  const int64_t frame = 2 * job.header.channels;
  std::vector<int16_t> block(kBlockValues);
  char* const bytes = reinterpret_cast<char*>(block.data());
  int64_t left = job.header.length ? *job.header.length * frame : INT64_MAX, held = 0;
  while (const int64_t got =
             job.capture.read_some(job.in, bytes + held, std::min(left, 2 * kBlockValues - held))) {
    left -= got, held += got;
    require(frontend_stream_push_int16(job.stream, block.data(), held / frame) >= 0, prefix);
    std::memmove(bytes, bytes + held / frame * frame, held % frame);
    held %= frame;
    drain();
  }
  require(frontend_stream_flush(job.stream) >= 0, prefix);
  drain();

  for (int index = 0, is_warning = 0;; ++index) {
    const char* const found = frontend_stream_finding(job.stream, index, &is_warning);
    if (!found || !*found) break;
    log(is_warning ? "WARNING" : "LOG", prefix + found);
  }
  if (job.header.length && left > 0 && !job.capture.is_stopped()) {
    log("WARNING",
        prefix + "the audio is " + std::to_string(left) + " bytes shorter than its header says");
  }
}

void write_audio(const Job& job, OutputFile& out) {
  const WavHeader& header = job.header;
  const int columns = job.shape.columns;
  WavHeader result{static_cast<int>(job.shape.rows_per_second), columns};
  if (header.length) result.length = (*header.length * result.rate + header.rate - 1) / header.rate;
  out.write(result.bytes());
  result.length = 0;
  std::vector<float> block(kBlockValues);
  std::vector<int16_t> samples(kBlockValues);
  bool has_clipped = false;
  feed(job, [&] {
    while (const int64_t rows =
               frontend_stream_read(job.stream, block.data(), kBlockValues / columns)) {
      require(rows > 0);
      const bool had_clipped = has_clipped;
      for (int64_t i = 0; i < rows * columns; ++i) {
        const float rounded = std::nearbyint(block[i] * kFullScale);
        samples[i] = static_cast<int16_t>(std::max(-kFullScale, std::min(rounded, kFullScale - 1)));
        has_clipped |= samples[i] != rounded;
      }
      if (has_clipped && !had_clipped) {
        log("WARNING", job.in.name() + ": the audio exceeds the range of 16 bits, and was clipped");
      }
      out.write({reinterpret_cast<char*>(samples.data()), size_t{2} * rows * columns});
      *result.length += rows;
    }
  });
  out.rewrite_start(result.bytes());
}

void write_matrix(const Job& job, OutputFile& out) {
  std::vector<float> values, row(job.shape.columns);
  feed(job, [&] {
    while (frontend_stream_read(job.stream, row.data(), 1) > 0) {
      values.insert(values.end(), row.begin(), row.end());
    }
  });
  if (values.empty()) log("WARNING", job.in.name() + " makes no frame, so its matrix is empty");
  const int32_t rows = values.size() / row.size(), columns = rows ? row.size() : 0;
  out.write(std::string("\0BFM \4", 6) + bytes_of(rows) + '\4' + bytes_of(columns));
  out.write({reinterpret_cast<char*>(values.data()), values.size() * sizeof(float)});
}

// Other programs go by the suffix, so it must not promise another format.
void check_suffix(const Target& target, const FileKind& kind) {
  std::string suffix = os::name_of(os::path_of(target.name).extension());
  for (char& letter : suffix) letter = std::tolower(static_cast<unsigned char>(letter));
  if (suffix == ".wav" && &kind == &kWav) return;
  if (std::count(std::begin(kAudioSuffixes), std::end(kAudioSuffixes), suffix)) {
    throw std::runtime_error("cannot write " + target.name + ": the output is " + kind.name +
                             ", so its name must not end in " + suffix);
  }
}

void run(const std::string& key, const std::string& path, const std::string& source,
         const std::string& output, Capture& capture) {
  const Target target = output == "-" ? Target::standard_output() : Target(output);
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

  const FileKind& kind = shape.is_audio ? kWav : kMatrix;
  check_replacing(target, kind, {status_of(path), in.status()});
  check_suffix(target, kind);
  if (target.is_file() && !in.status().is_regular) capture.start();
  OutputFile out(target);
  (shape.is_audio ? write_audio : write_matrix)({in, header, capture, stream.get(), shape}, out);
  if (capture.is_stopped()) {
    const std::string name = target.is_taken() ? out.step_aside() : target.name;
    out.finish();
    return log("WARNING", "stopped by a signal; " + name + " holds what had arrived");
  }
  out.finish();
  capture.end();  // A source that stays open would otherwise keep the signals out.
  if (!WavHeader::is_all_metadata(in)) {
    log("WARNING", in.name() + ": the WAV data size leaves out what may be more audio");
  }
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
  Capture capture;  // Out here, so that an error is reported before a signal ends the program.
  try {
    run(key, paths[0], paths[1], paths[2], capture);
    return 0;
  } catch (const std::exception& error) {
    log("ERROR", error.what());
    return kFatal;
  }
}

}  // namespace
}  // namespace frontend

int main(int count, char** given) {
  const frontend::os::Words words = frontend::os::start(count, given);
  return frontend::main({words.begin() + 1, words.end()});
}
