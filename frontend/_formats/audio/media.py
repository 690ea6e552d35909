"""Reading and writing by FFmpeg's libraries, through PyAV."""

import io
import itertools
import re
from collections.abc import Iterator
from typing import Any

import av
import numpy as np
from av.stream import Disposition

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
from frontend._formats.audio.samples import Stream, check_header, from_unit_scale

# The containers, by what their stated length is worth.
_EXACT = ("nistsphere", "wv", "ape", "tta")
_CLOSE = ("mov", "matroska", "asf", "flv", "caf", "aiff", "au", "flac", "shn")
_LOOSE = ("aac", "ac3", "eac3", "amr", "mp3", "mpeg", "mpegts", "ogg", "voc", "wav", "w64", "avi")
# No playlists, which would have it open other files and hosts.
_ALLOWED = {"format_whitelist": ",".join(_EXACT + _CLOSE + _LOOSE)}
_OPENING: dict[str, Any] = {"container_options": _ALLOWED}
_VERSION = tuple(map(int, re.findall(r"\d+", av.__version__)))
if _VERSION < (19,):  # Later releases never fail on a tag that is not UTF-8.
    _OPENING["metadata_errors"] = "ignore"
# From 18.1.1, a resampler's threads last until the garbage is collected. If the program forks
# before that, as a data loader does, the child waits for ever for threads that it does not have.
_NO_THREADS: dict[str, Any] = {"threads": 1} if _VERSION >= (18, 1, 1) else {}
_SLACK_SECONDS = 0.2  # Stated lengths include a codec's delay and padding.
# Made for broadcasts, they recover from damage, and even decode a frame that breaks off.
_LENIENT_CODECS = ("mp1", "mp2", "mp3", "ac3", "eac3")
_LATEST_START = 600  # In seconds. A timestamp can claim any time, and silence takes memory.
_OPUS_RATES = (8000, 12000, 16000, 24000, 48000)
_ENCODINGS = {"u8": "PCM_U8", "s16": "PCM_16", "s32": "PCM_32"}
_LAYOUTS = ("mono", "stereo", "3.0", "4.0", "5.0", "5.1", "6.1(back)", "7.1")


class MediaDecoder(Decoder):
    def __init__(self, file: DiskFile) -> None:
        try:
            self._container = av.open(file.rewound(), "r", **_OPENING)
        except (av.FFmpegError, OSError):
            raise UnknownFormat("no decoder knows it; it may be damaged") from None
        if not (tracks := self._container.streams.audio):
            raise FrontendError("it has no audio track")
        self._track = max(tracks, key=lambda track: Disposition.default in track.disposition)
        self._codec = self._track.codec_context.codec.canonical_name
        if self._codec == "flac":  # Each frame has a checksum.
            self._track.codec_context.options = {"err_detect": "crccheck+explode"}
        self._is_damaged = False
        frames = self._decode()
        if (first := next(frames, None)) is None:
            raise FrontendError("its audio track is empty, or cannot be decoded")
        self._frames, self._first = itertools.chain([first], frames), first
        encoding = _ENCODINGS.get(first.format.packed.name, self._codec.upper())
        super().__init__(self._source_rate(), len(first.layout.channels), encoding)
        check_header(self.channels, self.rate)
        self.dtype = np.dtype(np.int16 if first.format.bytes <= 2 else np.float32)
        self.tags = {name.lower(): text for name, text in self._container.metadata.items()} or None
        if len(tracks) > 1:
            number = tracks.index(self._track) + 1
            self.losses.append(f"of its {len(tracks)} audio tracks, only number {number} is read")

    def _source_rate(self) -> int:
        """FFmpeg decodes all Opus at 48 kHz, but a file of it says what rate it was made from."""
        head = self._track.codec_context.extradata or b""
        if self._container.format.name != "ogg" or not head.startswith(b"OpusHead"):
            return self._first.sample_rate
        stated = int.from_bytes(head[12:16], "little")
        return next((rate for rate in _OPUS_RATES if 0 < stated <= rate), _OPUS_RATES[-1])

    def _decode(self) -> Iterator[av.AudioFrame]:
        last = None
        try:
            for packet in self._container.demux(self._track):
                try:
                    frames = packet.decode()
                except av.FFmpegError:  # Zeros are only padding.
                    self._is_damaged |= any(bytes(packet))
                    continue
                if frames and self._is_damaged and self._codec not in _LENIENT_CODECS:
                    raise FrontendError("a part of it is damaged, or cannot be decoded")
                last = packet if packet.size else last
                yield from frames
        except av.FFmpegError:
            self._is_damaged = True
        self._is_damaged |= last is not None and not self._is_whole(last)

    def _is_whole(self, packet: "av.Packet[Any]") -> bool:
        if self._codec in _LENIENT_CODECS:  # A parser gives a frame once it has seen the next.
            frames = av.CodecContext.create(self._codec, "r").parse(bytes(packet) * 2)
            return bool(frames) and frames[0].size <= packet.size
        # CAF from a pipe ends in a short packet.
        return not packet.is_corrupt or self._container.format.name == "caf"

    def blocks(self) -> Blocks:
        yield from self._opening_silence()
        # PyAV before 18.1.1 crashes on eight planes, so each block is interleaved first.
        form = "s16" if self.dtype == np.int16 else "flt"
        interleaver = av.AudioResampler(form, rate=int(self.rate), **_NO_THREADS)
        for frame in itertools.chain(self._gathered(), [None]):
            for interleaved in interleaver.resample(frame):
                block = interleaved.to_ndarray().reshape(-1, self.channels)
                yield block if form == "s16" else from_unit_scale(block)

    def _opening_silence(self) -> Blocks:
        """Keeps the audio in time with a video that starts before it."""
        start = float((self._track.start_time or 0) * self._track.time_base)
        late = start - (self._container.start_time or 0) / av.time_base
        if not self._container.streams.video or late <= JITTER:
            return
        if late > _LATEST_START:
            self.losses.append(f"the {late:.2f} s of video before the audio starts are left out")
            return
        count, most = round(late * self.rate), BLOCK_VALUES // self.channels
        for done in range(0, count, most):
            yield np.zeros((min(most, count - done), self.channels), self.dtype)

    def _gathered(self) -> Iterator[av.AudioFrame]:
        """A codec's own frames are so short that most of the time would go into calls."""
        first, queue = self._first, av.AudioFifo()
        shape, start = (first.sample_rate, first.layout, first.format.name), first.time
        lag = 0.0  # How far the samples have fallen behind their timestamps.
        for frame in self._frames:
            elapsed = queue.samples_written / first.sample_rate
            if (frame.sample_rate, frame.layout, frame.format.name) != shape:
                raise FrontendError(f"its rate or channels change at {elapsed:.1f} s")
            if frame.time is not None and start is not None:
                lag = frame.time - start - elapsed
            frame.pts = None  # The queue would refuse a gap.
            queue.write(frame)
            yield from queue.read_many(BLOCK_VALUES // self.channels)
        yield from queue.read_many(0, partial=True)
        self._check_length(queue.samples_written, lag)

    def _check_length(self, done: int, lag: float) -> None:
        track, form, rate = self._track, self._container.format.name, self._first.sample_rate
        stated = 0 if form in _LOOSE else round((track.duration or 0) * track.time_base * rate)
        if lag > JITTER:
            self.losses.append(f"the audio has gaps, of {lag:.2f} s in all, which are left out")
        elif stated - done > (0 if form in _EXACT else _SLACK_SECONDS * rate):
            self.losses.append(shortfall(stated - done, "samples"))
        elif self._is_damaged:
            self.losses.append(
                "the audio is cut short or damaged, and what does not decode is left out"
            )

    def close(self) -> None:
        self._container.close()


def write_m4a(descriptor: int, stream: Stream, tags: dict[str, str]) -> int:
    """Returns the number of samples."""
    layout, position = _LAYOUTS[stream.channels - 1], 0
    try:
        with av.open(io.FileIO(descriptor, "w", closefd=False), "w", "ipod") as output:
            output.metadata.update(tags)
            track = output.add_stream("aac", stream.rate, layout=layout)
            track.codec_context.thread_count = 1  # Its resampler's too: see _NO_THREADS.
            for block in filter(len, stream.blocks):
                frame = av.AudioFrame.from_ndarray(block.reshape(1, -1), "s16", layout)
                frame.sample_rate, frame.pts = stream.rate, position
                position += len(block)
                output.mux(track.encode(frame))
            output.mux(track.encode(None))
    except (av.FFmpegError, OSError) as error:
        raise UnknownFormat(error.strerror) from None
    return position
