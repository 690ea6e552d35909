/* in_pieces PLAN RATE CHANNELS KEY FLAGS: floats from standard input, pushed in uneven pieces.
 * It writes the rows, or under FRONTEND_WITH_VOICE the probabilities. */
#include <frontend.h>
#include <stdio.h>
#include <stdlib.h>
#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#endif

enum { MOST = 1 << 14 };
static float samples[MOST], rows[MOST];

static void require(int holds) {
  if (holds) return;
  fprintf(stderr, "%s\n", frontend_error());
  exit(3);
}

static void drain(frontend_stream* stream, int columns, int flags) {
  const int is_voice = flags & FRONTEND_WITH_VOICE;
  int64_t count;
  while (
      (count = (is_voice ? frontend_stream_read_voice : frontend_stream_read)(stream, rows, 7))) {
    require(count > 0);
    fwrite(rows, sizeof(float) * (is_voice ? 1 : columns), count, stdout);
  }
  while (is_voice && frontend_stream_read(stream, rows, 7) > 0) continue;
}

int main(int count, char** words) {
  if (count != 6) return 2;
#ifdef _WIN32
  _setmode(0, _O_BINARY), _setmode(1, _O_BINARY);
#endif
  const int rate = atoi(words[2]), channels = atoi(words[3]), flags = atoi(words[5]);
  frontend_shape shape;
  frontend_plan* plan = frontend_plan_open(words[1]);
  require(plan && frontend_plan_shape(plan, rate, channels, &shape) == 0);
  frontend_stream* stream = frontend_stream_open(plan, rate, channels, "another", flags);
  require(stream != NULL);
  frontend_plan_close(plan);
  require(frontend_stream_push(stream, samples, 1000) >= 0);
  require(frontend_stream_reset(stream, words[4]) == 0);

  while (!feof(stdin)) {
    const int64_t length = fread(samples, sizeof(float) * channels, rand() % 700, stdin);
    const int64_t ready = frontend_stream_push(stream, samples, length);
    require(ready >= 0);
    if (flags & FRONTEND_SAME_LENGTH && ready != length) return 4;
    drain(stream, shape.columns, flags);
  }
  require(frontend_stream_flush(stream) >= 0);
  drain(stream, shape.columns, flags);
  frontend_stream_close(stream);
  return 0;
}
