// live_streams PLAN CHANNELS: several threads run streams of one plan. It prints how often they
// allocated once warm, and fails if their results differ.
#include <frontend.h>

#include <atomic>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <new>
#include <thread>
#include <vector>

namespace {

thread_local bool is_warm = false;
std::atomic<long> allocations{0};

void* allocate(size_t size, size_t alignment) {
  allocations += is_warm;
#ifdef _WIN32
  return _aligned_malloc(size + 1, alignment);
#else
  return std::aligned_alloc(alignment, (size / alignment + 1) * alignment);
#endif
}

void release(void* block) {
#ifdef _WIN32
  _aligned_free(block);
#else
  std::free(block);
#endif
}

void fail() {
  std::fprintf(stderr, "%s\n", frontend_error());
  std::exit(3);
}

double run(const frontend_plan* plan, int rate, int channels) {
  frontend_shape shape;
  if (frontend_plan_shape(plan, rate, channels, &shape) < 0) fail();
  const int flags = shape.has_voice && shape.is_audio ? FRONTEND_WITH_VOICE : 0;
  frontend_stream* const stream = frontend_stream_open(plan, rate, channels, "key", flags);
  if (!stream) fail();
  const int count = rate / 100;
  std::vector<float> samples(count * channels), row(1024);
  unsigned noise = 1;
  double sum = 0;
  const int warm = 600 + static_cast<int>(200 * shape.delay / shape.rows_per_second);
  for (int push = 0; push < warm * 3 / 2; ++push) {
    is_warm = push >= warm;
    const float level = push % 100 < 10 ? 0 : push % 100 < 50 ? 1e-12f : 1e-10f;
    for (float& x : samples) x = level * static_cast<int>(noise = noise * 1664525 + 1013904223);
    if (frontend_stream_push(stream, samples.data(), count) < 0) fail();
    while (frontend_stream_read(stream, row.data(), 1) > 0) sum += std::fabs(row[0]);
    while (flags && frontend_stream_read_turn(stream, 0.01, 0, 0, nullptr) > 0) ++sum;
  }
  is_warm = false;
  frontend_stream_flush(stream);
  while (frontend_stream_read(stream, row.data(), 1) > 0) sum += std::fabs(row[0]);
  frontend_stream_close(stream);
  return sum;
}

}  // namespace

void* operator new(size_t size) { return allocate(size, 16); }
void* operator new[](size_t size) { return allocate(size, 16); }
void* operator new(size_t size, std::align_val_t to) { return allocate(size, size_t(to)); }
void operator delete(void* block) noexcept { release(block); }
void operator delete[](void* block) noexcept { release(block); }
void operator delete(void* block, size_t) noexcept { release(block); }
void operator delete[](void* block, size_t) noexcept { release(block); }
void operator delete(void* block, std::align_val_t) noexcept { release(block); }

int main(int count, char** words) {
  if (count != 3) return 2;
  frontend_plan* const plan = frontend_plan_open(words[1]);
  // The last rate needs resampling, where a plan for features allows that.
  int last = 0;
  while (frontend_plan_rate(plan, last + 1) > 0) ++last;
  double sums[4];
  std::vector<std::thread> threads;
  for (int i = 0; i < 4; ++i) {
    const int rate = frontend_plan_rate(plan, i % 2 * last);
    threads.emplace_back([&, i, rate] { sums[i] = run(plan, rate, std::atoi(words[2])); });
  }
  for (std::thread& thread : threads) thread.join();
  frontend_plan_close(plan);
  std::printf("%ld\n", allocations.load());
  return sums[0] > 0 && sums[0] == sums[2] && sums[1] == sums[3] ? 0 : 1;
}
