// The C face of the core. It adds buffers for what waits to be read, and stops every exception.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <map>
#include <mutex>

// A DLL with nothing marked would export parts of the C runtime too.
#ifdef _WIN32
#pragma clang attribute push(__declspec(dllexport), apply_to = function)
#endif
#include "c/frontend.h"
#ifdef _WIN32
#pragma clang attribute pop
#endif

#include "engine.h"
#include "exported_plan.h"
#include "files.h"
#include "row_queue.h"
#include "turns.h"

using namespace frontend;

namespace {

constexpr float kFullScale = 32768;
constexpr double kVoiceRowsPerSecond = 100;  // Beside audio.
constexpr int64_t kLongestPush = int64_t{1} << 40;

thread_local char last_error[512] = "";  // Not a string, so that reporting cannot fail too.

template <class Result, class Work>
Result guarded(Result failure, Work work) noexcept {
  try {
    return work();
  } catch (const std::bad_alloc&) {
    std::snprintf(last_error, sizeof last_error, "out of memory");
  } catch (const std::exception& error) {
    std::snprintf(last_error, sizeof last_error, "%s", error.what());
  }
  return failure;
}

template <class T>
T& required(T* pointer, const char* name) {
  if (!pointer) throw std::invalid_argument(std::string(name) + " is NULL");
  return *pointer;
}

void check_buffer(const void* buffer, int64_t count) {
  if (count < 0 || count > kLongestPush) throw std::invalid_argument("the count is out of range");
  if (count > 0 && !buffer) throw std::invalid_argument("the buffer is NULL");
}

}  // namespace

struct frontend_plan {
  explicit frontend_plan(std::string_view bytes) : exported(bytes) {}

  // Most programs use one rate, so an engine is built when it is first needed.
  std::shared_ptr<const Engine> engine(int rate) const {
    const std::lock_guard<std::mutex> lock(mutex);
    const Parameters& plan = exported.at(rate);
    if (!engines[rate]) engines[rate] = std::make_shared<Engine>(plan, chosen_instruction_set());
    return engines[rate];
  }

  const ExportedPlan exported;
  mutable std::mutex mutex;
  mutable std::map<int, std::shared_ptr<const Engine>> engines;
};

struct frontend_stream {
  frontend_stream(std::shared_ptr<const Engine> own_engine, int own_channels, int own_flags,
                  double rows_per_second)
      : engine(std::move(own_engine)),
        channels(own_channels),
        flags(own_flags),
        voice_rate(engine->gives_audio() ? kVoiceRowsPerSecond : rows_per_second) {
    if (flags & ~(FRONTEND_SAME_LENGTH | FRONTEND_WITH_VOICE)) {
      throw std::invalid_argument("a flag is unknown");
    }
    if (flags & FRONTEND_WITH_VOICE && !engine->has_voice()) {
      throw std::invalid_argument("the plan detects no voice; export it with --preset=voice");
    }
  }

  void start(const char* key) {
    core = engine->open({channels, key ? key : "", {}, (flags & FRONTEND_SAME_LENGTH) != 0});
    waiting.clear();
    for (size_t i = 0; i < engine->outputs().size(); ++i) waiting.emplace_back(core->columns(i));
    cursors.resize(waiting.size());
    turns = TurnDecider(voice_rate);
  }

  RowQueue& voice() {
    if (!(flags & FRONTEND_WITH_VOICE)) {
      throw std::invalid_argument("the stream was not opened with FRONTEND_WITH_VOICE");
    }
    return waiting.back();
  }

  std::optional<TurnEvent> next_turn(const TurnRules& rules) {
    rules.check();
    if (voice().columns() != 1) throw std::invalid_argument("turns need a stream for each channel");
    while (voice().size() > 0) {
      if (const auto event = turns.push(*voice().take(1).values, rules)) return event;
    }
    return core->has_ended() ? turns.finish() : std::nullopt;
  }

  int64_t push(const Samples& input, bool last) {
    if (core->has_ended()) {
      throw std::invalid_argument("the recording has ended; frontend_stream_reset starts another");
    }
    for (size_t i = 0; i < waiting.size(); ++i) {
      cursors[i] = waiting[i].room(core->most_rows(i, input.count, last));
    }
    core->push(input, last, cursors.data());
    waiting.front().filled_to(cursors.front());
    if (flags & FRONTEND_WITH_VOICE) waiting.back().filled_to(cursors.back());
    return waiting.front().size();
  }

  template <class T, class Convert>
  static int64_t read(RowQueue& queue, T* to, int64_t most, Convert convert) {
    check_buffer(to, most);
    const Rows rows = queue.take(most);
    std::transform(rows.values, rows.values + rows.count * queue.columns(), to, convert);
    return rows.count;
  }

  const std::shared_ptr<const Engine> engine;
  const int channels;
  const int flags;
  const double voice_rate;
  TurnDecider turns{voice_rate};
  std::unique_ptr<Stream> core;
  std::vector<RowQueue> waiting;  // For each output.
  std::vector<float*> cursors;
  std::string finding;
};

const char* frontend_version(void) { return FRONTEND_VERSION; }

const char* frontend_error(void) { return last_error; }

frontend_plan* frontend_plan_open(const char* path) {
  return guarded<frontend_plan*>(nullptr, [&] {
    const std::string bytes = read_file(&required(path, "the path"), Parameters::kLargestPlan);
    try {
      return new frontend_plan(bytes);
    } catch (const std::invalid_argument& error) {
      throw std::invalid_argument(std::string(path) + ": " + error.what());
    }
  });
}

frontend_plan* frontend_plan_from_memory(const void* bytes, size_t size) {
  return guarded<frontend_plan*>(nullptr, [&] {
    check_buffer(bytes, size);
    return new frontend_plan({static_cast<const char*>(bytes), size});
  });
}

void frontend_plan_close(frontend_plan* plan) { delete plan; }

const char* frontend_plan_kind(const frontend_plan* plan) {
  return guarded<const char*>(nullptr,
                              [&] { return required(plan, "the plan").exported.kind().c_str(); });
}

int frontend_plan_rate(const frontend_plan* plan, int index) {
  return guarded(-1, [&] {
    const std::vector<int>& rates = required(plan, "the plan").exported.rates();
    return index >= 0 && index < static_cast<int>(rates.size()) ? rates[index] : 0;
  });
}

int frontend_plan_shape(const frontend_plan* plan, int rate, int channels, frontend_shape* shape) {
  return guarded(-1, [&] {
    const auto engine = required(plan, "the plan").engine(rate);
    required(shape, "the shape") = {engine->open({channels})->columns(0), engine->gives_audio(),
                                    engine->has_voice(), plan->exported.rows_per_second(rate),
                                    engine->delay() < kWholeUtterance ? engine->delay() : -1};
    return 0;
  });
}

frontend_stream* frontend_stream_open(const frontend_plan* plan, int rate, int channels,
                                      const char* key, int flags) {
  return guarded<frontend_stream*>(nullptr, [&] {
    const auto engine = required(plan, "the plan").engine(rate);
    auto stream = std::make_unique<frontend_stream>(engine, channels, flags,
                                                    plan->exported.rows_per_second(rate));
    stream->start(key);
    return stream.release();
  });
}

void frontend_stream_close(frontend_stream* stream) { delete stream; }

int64_t frontend_stream_push(frontend_stream* stream, const float* samples, int64_t count) {
  return guarded<int64_t>(-1, [&] {
    check_buffer(samples, count);
    const int channels = required(stream, "the stream").channels;
    return stream->push({nullptr, samples, count, channels, kFullScale}, false);
  });
}

int64_t frontend_stream_push_int16(frontend_stream* stream, const int16_t* samples, int64_t count) {
  return guarded<int64_t>(-1, [&] {
    check_buffer(samples, count);
    const int channels = required(stream, "the stream").channels;
    return stream->push({samples, nullptr, count, channels}, false);
  });
}

int64_t frontend_stream_flush(frontend_stream* stream) {
  return guarded<int64_t>(-1, [&] {
    const int channels = required(stream, "the stream").channels;
    return stream->push({nullptr, nullptr, 0, channels}, true);
  });
}

int frontend_stream_reset(frontend_stream* stream, const char* key) {
  return guarded(-1, [&] {
    required(stream, "the stream").start(key);
    return 0;
  });
}

int64_t frontend_stream_read(frontend_stream* stream, float* rows, int64_t most) {
  return guarded<int64_t>(-1, [&] {
    const float scale = required(stream, "the stream").engine->gives_audio() ? 1 / kFullScale : 1;
    return stream->read(stream->waiting.front(), rows, most, [=](float x) { return x * scale; });
  });
}

int64_t frontend_stream_read_int16(frontend_stream* stream, int16_t* rows, int64_t most) {
  return guarded<int64_t>(-1, [&] {
    if (!required(stream, "the stream").engine->gives_audio()) {
      throw std::invalid_argument("only audio can be read as int16");
    }
    return stream->read(stream->waiting.front(), rows, most, [](float x) {
      return static_cast<int16_t>(std::nearbyint(std::max(-kFullScale, std::min(x, 32767.0f))));
    });
  });
}

int64_t frontend_stream_read_voice(frontend_stream* stream, float* probabilities, int64_t most) {
  return guarded<int64_t>(-1, [&] {
    RowQueue& voice = required(stream, "the stream").voice();
    const int64_t count = stream->read(voice, probabilities, most, [](float x) { return x; });
    stream->turns.skip(count);
    return count;
  });
}

int frontend_stream_read_turn(frontend_stream* stream, double threshold, double min_speech,
                              double min_pause, double* seconds) {
  return guarded(-1, [&]() -> int {
    const auto event = required(stream, "the stream").next_turn({threshold, min_speech, min_pause});
    if (!event) return 0;
    if (seconds) *seconds = event->seconds;
    return event->is_start ? FRONTEND_TURN_START : FRONTEND_TURN_END;
  });
}

const char* frontend_stream_finding(frontend_stream* stream, int index, int* is_warning) {
  return guarded<const char*>(nullptr, [&] {
    const std::vector<Finding> all = required(stream, "the stream").core->findings();
    const bool exists = index >= 0 && index < static_cast<int>(all.size());
    if (is_warning) *is_warning = exists && all[index].is_warning();
    stream->finding = exists ? all[index].text() : "";
    return stream->finding.c_str();
  });
}
