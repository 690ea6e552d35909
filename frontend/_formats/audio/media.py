"""Reading and writing by FFmpeg's libraries, through PyAV, for what libsndfile cannot do."""

import itertools
import re
from collections.abc import Iterator
from typing import Any

import av
import numpy as np
from numpy.typing import NDArray

from frontend._errors import FrontendError
from frontend._formats.audio.decoder import (
    BLOCK_VALUES,
    JITTER,
    Blocks,
    Decoder,
    UnknownFormat,
    shortfall,
)
from frontend._formats.audio.disk import DiskFile
from frontend._formats.audio.samples import check_header, from_unit_scale
from frontend._formats.audio.writing import Stream

# The containers, by what their stated length is worth.
_EXACT = ("nistsphere", "wv", "ape", "tta")
_CLOSE = ("mov", "matroska", "asf", "flv", "caf", "aiff", "au", "flac", "shn")
_LOOSE = ("aac", "ac3", "eac3", "amr", "mp3", "mpeg", "mpegts", "ogg", "voc", "wav", "w64", "avi")
# No playlists, which would have it open other files and hosts.
_ALLOWED = {"format_whitelist": ",".join((*_EXACT, *_CLOSE, *_LOOSE))}
_OPENING: dict[str, Any] = {"container_options": _ALLOWED}
_VERSION = tuple(map(int, re.findall(r"\d+", av.__version__)))
if _VERSION < (19,):  # Later releases never fail on a tag that is not UTF-8.
    _OPENING["metadata_errors"] = "ignore"
# From 18.1.1, a resampler's threads last until the garbage is collected. If the program forks
# before that, as a data loader does, the child waits for ever for threads that it does not have.
_NO_THREADS: dict[str, Any] = {"threads": 1} if _VERSION >= (18, 1, 1) else {}
_SLACK_SECONDS = 0.2  # Stated lengths include a codec's delay and padding.
_ENCODINGS = {"u8": "PCM_U8", "s16": "PCM_16", "s32": "PCM_32"}
_DEFAULT_TRACK = 1  # A bit of its disposition.
_LAYOUTS = ("mono", "stereo", "3.0", "4.0", "5.0", "5.1", "6.1(back)", "7.1")


class MediaDecoder(Decoder):
    def __init__(self, file: DiskFile, *, is_cut: bool) -> None:
        """If the file `is_cut`, a failure at its end is no surprise."""
        self._is_cut, self._done, self._skipped = is_cut, 0, 0
        self._last_sizes = 0, 0  # Of the packets.
        try:
            self._container = av.open(f"/dev/fd/{file.rewound()}", "r", **_OPENING)
        except av.FFmpegError:
            raise UnknownFormat("no decoder knows it; it may be damaged") from None
        if not (tracks := self._container.streams.audio):
            raise FrontendError("it has no audio track")
        self._track = self._default_track()
        frames = self._decode()
        if (first := next(frames, None)) is None:
            raise FrontendError("its audio track is empty, or cannot be decoded")
        self._frames, self._first = itertools.chain([first], frames), first
        codec = self._track.codec_context.name.upper()
        encoding = _ENCODINGS.get(first.format.packed.name, codec)
        super().__init__(first.sample_rate, len(first.layout.channels), encoding)
        check_header(self.channels, self.rate)
        self.tags = {name.lower(): text for name, text in self._container.metadata.items()}
        if len(tracks) > 1:
            number = tracks.index(self._track) + 1
            self.losses.append(f"of its {len(tracks)} audio tracks, only number {number} is read")
        start = float((self._track.start_time or 0) * self._track.time_base)
        late = start - (self._container.start_time or 0) / av.time_base
        if self._container.streams.video and late > JITTER:
            self.losses.append(f"the {late:.2f} s of video before the audio starts are left out")

    def _default_track(self) -> Any:
        streams = self._container.streams
        if not hasattr(streams.audio[0], "disposition"):  # PyAV 14.0, which weighs bit rates too.
            return streams.best("audio")
        return max(streams.audio, key=lambda track: int(track.disposition) & _DEFAULT_TRACK)

    def _decode(self) -> Iterator[av.AudioFrame]:
        try:
            for packet in self._container.demux(self._track):
                if packet.size:
                    self._last_sizes = self._last_sizes[1], packet.size
                yield from packet.decode()
        except (av.FFmpegError, ValueError) as error:
            if not self._is_cut:
                cause = error.strerror if isinstance(error, av.FFmpegError) else error
                message = f"it is cut short or damaged after {self._done} samples: {cause}"
                raise FrontendError(message) from None

    def resume(self, rate: float, done: int) -> None:
        """Goes on where libsndfile gave up. That decodes Opus at the rate of its source."""
        head = self._track.codec_context.extradata or b""
        # Where Opus starts late, libsndfile also keeps some of the encoder's delay.
        delay = int.from_bytes(head[10:12], "little") if head.startswith(b"OpusHead") else 0
        kept = min(delay, max(0, self._first.pts or 0))
        self.rate, self._skipped = rate, max(0, done - round(kept * rate / self.rate))

    def blocks(self) -> Blocks:
        # PyAV before 18.1.1 crashes on eight planes, so each block is interleaved first.
        form = "s16" if self._first.format.bytes <= 2 else "flt"
        interleaver = av.AudioResampler(form, rate=int(self.rate), **_NO_THREADS)
        for frame in itertools.chain(self._gathered(), [None]):
            yield from map(self._samples, interleaver.resample(frame))

    def _gathered(self) -> Iterator[av.AudioFrame]:
        """A codec's own frames are so short that most of the time would go into calls."""
        first, lag, queue = self._first, 0.0, av.AudioFifo()
        shape, start = (first.sample_rate, first.layout, first.format.name), first.time
        for frame in self._frames:
            elapsed = self._done / first.sample_rate
            if (frame.sample_rate, frame.layout, frame.format.name) != shape:
                raise FrontendError(f"its rate or channels change at {elapsed:.1f} s")
            if frame.time is not None and start is not None:
                lag = frame.time - start - elapsed
            self._done += frame.samples
            frame.pts = None  # The queue would refuse a gap.
            queue.write(frame)
            yield from queue.read_many(BLOCK_VALUES // self.channels)
        yield from queue.read_many(0, partial=True)
        self._check_length(lag)

    def _samples(self, frame: av.AudioFrame) -> NDArray[Any]:
        values = frame.to_ndarray().reshape(-1, self.channels)
        values, self._skipped = values[self._skipped :], max(0, self._skipped - len(values))
        return values if values.dtype == np.int16 else from_unit_scale(values)

    def _check_length(self, lag: float) -> None:
        """`lag` is how far the samples have fallen behind their timestamps."""
        track, form, rate = self._track, self._container.format.name, self._first.sample_rate
        before, last = self._last_sizes
        if form in ("ac3", "eac3") and last < before - 2:
            self.losses.append("the audio breaks off within a frame")  # Its decoder hides that.
        elif lag > JITTER:
            self.losses.append(f"the audio has gaps, of {lag:.2f} s in all, which are left out")
        elif track.duration and track.time_base and form not in _LOOSE:
            missing = round(float(track.duration * track.time_base) * rate) - self._done
            if missing > (0 if form in _EXACT else _SLACK_SECONDS * rate):
                self.losses.append(shortfall(missing, "samples"))

    def close(self) -> None:
        self._container.close()


def write_m4a(descriptor: int, stream: Stream, tags: dict[str, str]) -> int:
    """Returns the number of samples."""
    layout, position = _LAYOUTS[stream.channels - 1], 0
    try:
        with av.open(f"/dev/fd/{descriptor}", "w", "ipod") as output:
            output.metadata.update(tags)
            track = output.add_stream("aac", stream.rate, layout=layout)
            track.codec_context.thread_count = 1  # Its resampler's too: see _NO_THREADS.
            for block in filter(len, stream.blocks):
                frame = av.AudioFrame.from_ndarray(block.reshape(1, -1), "s16", layout)
                frame.sample_rate, frame.pts = stream.rate, position
                position += len(block)
                output.mux(track.encode(frame))
            output.mux(track.encode(None))
    except av.FFmpegError as error:
        raise UnknownFormat(error.strerror) from None
    return position
