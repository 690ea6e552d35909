/* libfrontend: speech features, denoising, beamforming and voice detection, without Python.
 *
 * `frontend export` writes a plan, which holds every setting, table and weight. A stream runs that
 * plan on one recording, and gives the same bits as Python does, however the audio is cut up.
 *
 * A call that fails returns NULL or -1, and frontend_error() then says why. Threads may share a
 * plan. A stream is for one thread at a time. The caller owns every buffer, and the library keeps
 * no pointer to one. Once a live stream has run for a few seconds, pushing and reading allocate
 * nothing and take no lock, unless a push is longer than any before it. */
#ifndef FRONTEND_H_
#define FRONTEND_H_

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif
#ifdef __GNUC__
#pragma GCC visibility push(default)
#endif

const char* frontend_version(void);

/* The cause of this thread's last failure. It is valid until the next one. */
const char* frontend_error(void);

typedef struct frontend_plan frontend_plan;

/* On Windows, the path is in UTF-8. */
frontend_plan* frontend_plan_open(const char* path);
frontend_plan* frontend_plan_from_memory(const void* bytes, size_t size);
/* Its streams stay valid. Both this and frontend_stream_close() take NULL too. */
void frontend_plan_close(frontend_plan* plan);

/* The --kind that it was exported with, such as "mfcc" or "denoise". The plan owns the text. */
const char* frontend_plan_kind(const frontend_plan* plan);
/* The sample rates that it takes, from index 0 on, and then 0. */
int frontend_plan_rate(const frontend_plan* plan, int index);

/* What a plan gives is rows of floats: a sample of each channel, or the features of a frame. */
typedef struct frontend_shape {
  int columns;
  int is_audio;
  int has_voice; /* Whether it can also give the probability of a voice. */
  double rows_per_second;
  /* The most rows that a stream holds back, beyond the frame itself; -1 if all wait for the flush.
   */
  int64_t delay;
} frontend_shape;

/* For audio of this rate and so many channels. Returns 0. */
int frontend_plan_shape(const frontend_plan* plan, int rate, int channels, frontend_shape* shape);

typedef struct frontend_stream frontend_stream;

enum {
  /* Audio starts with `delay` rows of silence, and each push makes as many ready as it took. */
  FRONTEND_SAME_LENGTH = 1,
  FRONTEND_WITH_VOICE = 2 /* For frontend_stream_read_voice() and _read_turn(). */
};

/* The key names the recording, and selects random numbers such as dither. It may be NULL. */
frontend_stream* frontend_stream_open(const frontend_plan* plan, int rate, int channels,
                                      const char* key, int flags);
void frontend_stream_close(frontend_stream* stream);

/* Each takes `count` samples of every channel, interleaved, and returns how many rows wait to be
 * read. Floats have a full scale of 1. After a flush or a failure, a stream needs a reset. */
int64_t frontend_stream_push(frontend_stream* stream, const float* samples, int64_t count);
int64_t frontend_stream_push_int16(frontend_stream* stream, const int16_t* samples, int64_t count);
/* Ends the recording, which makes the last rows ready. */
int64_t frontend_stream_flush(frontend_stream* stream);
/* Drops all that it holds, and starts another recording. This allocates. Returns 0. */
int frontend_stream_reset(frontend_stream* stream, const char* key);

/* Each moves up to `most` rows to the buffer, and returns their number. Audio has a full scale of
 * 1, or as int16 is rounded and clipped. */
int64_t frontend_stream_read(frontend_stream* stream, float* rows, int64_t most);
int64_t frontend_stream_read_int16(frontend_stream* stream, int16_t* rows, int64_t most);
/* One value for each frame of features, or for each 10 ms of the audio that is read. That includes
 * the opening silence of FRONTEND_SAME_LENGTH, whose values are 0. A value is ready up to 1.6 s
 * after its audio was pushed under the preset voice, and up to 70 ms after under voice-live. A plan
 * of the kind vad with --channel=each gives one for each channel, and `most` counts such rows. */
int64_t frontend_stream_read_voice(frontend_stream* stream, float* probabilities, int64_t most);

enum { FRONTEND_TURN_START = 1, FRONTEND_TURN_END = 2 };

/* Uses up waiting probabilities until they show that speech started or ended, and returns which;
 * or 0 if none is left. Unless it is NULL, `seconds` is set to when, in the audio that is read.
 * Speech starts at a probability of `threshold`, usually 0.5, and goes on down to half of that.
 * Speech shorter than `min_speech` seconds starts no turn, and a pause shorter than `min_pause`
 * ends none. All three may change between calls. The flush ends a turn that is under way. */
int frontend_stream_read_turn(frontend_stream* stream, double threshold, double min_speech,
                              double min_pause, double* seconds);

/* What it has found out about the channels so far, such as a late one: a sentence for each index
 * from 0 on, and then "". The stream owns the text, until the next call. This allocates. Unless it
 * is NULL, `is_warning` is set to whether the fault could not be put right. */
const char* frontend_stream_finding(frontend_stream* stream, int index, int* is_warning);

#ifdef __GNUC__
#pragma GCC visibility pop
#endif
#ifdef __cplusplus
}
#endif

#endif /* FRONTEND_H_ */
