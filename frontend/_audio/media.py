"""Decoding by FFmpeg's libraries, through PyAV, for what libsndfile cannot read."""

import itertools
from collections.abc import Iterator
from typing import Any

import av
import numpy as np
from numpy.typing import NDArray

from frontend._audio.decoder import Blocks, Decoder, UnknownFormat, shortfall
from frontend._audio.disk import DiskFile
from frontend._audio.samples import check_header, from_unit_scale
from frontend._errors import FrontendError

# The containers, by what their stated length is worth.
_EXACT = ("nistsphere", "wv", "ape", "tta")
_CLOSE = ("mov", "matroska", "ogg", "asf", "flv", "caf", "aiff", "au", "flac", "shn")
_ESTIMATED = ("aac", "ac3", "eac3", "amr", "mp3", "mpeg", "mpegts", "voc", "wav", "w64", "avi")
# No playlists, which would have it open other files and hosts.
_OPTIONS = {"format_whitelist": ",".join((*_EXACT, *_CLOSE, *_ESTIMATED))}
_SLACK_SECONDS = 0.2  # Stated times include a codec's delay and padding.
_ENCODINGS = {"u8": "PCM_U8", "s16": "PCM_16", "s32": "PCM_32"}


class MediaDecoder(Decoder):
    """Reads the first audio track. If the file `is_cut`, a failure at its end is no surprise."""

    def __init__(self, file: DiskFile, *, is_cut: bool) -> None:
        self._is_cut = is_cut
        self._last_sizes = 0, 0  # Of the packets.
        try:
            self._container = av.open(
                f"/dev/fd/{file.rewound()}", container_options=_OPTIONS, metadata_errors="ignore"
            )
        except av.FFmpegError:
            raise UnknownFormat("no decoder knows it; it may be damaged") from None
        try:
            self._start()
        except BaseException:
            self.close()
            raise

    def _start(self) -> None:
        if not (tracks := self._container.streams.audio):
            raise FrontendError("it has no audio track")
        self._track, self._done = tracks[0], 0
        frames = self._decode()
        if (first := next(frames, None)) is None:
            raise FrontendError("its audio track is empty, or cannot be decoded")
        self._frames, self._first = itertools.chain([first], frames), first
        codec = self._track.codec_context.name.upper()
        encoding = _ENCODINGS.get(first.format.packed.name, codec)
        super().__init__(first.sample_rate, len(first.layout.channels), encoding)
        check_header(self.channels, self.rate)

    def _decode(self) -> Iterator[av.AudioFrame]:
        try:
            for packet in self._container.demux(self._track):
                if packet.size:
                    self._last_sizes = self._last_sizes[1], packet.size
                yield from packet.decode()
        except (av.FFmpegError, ValueError) as error:
            if not self._is_cut:
                cause = error.strerror if isinstance(error, av.FFmpegError) else error
                raise FrontendError(
                    f"it is cut short or damaged after {self._done} samples: {cause}"
                ) from None

    def blocks(self) -> Blocks:
        first, lag = self._first, 0.0
        for frame in self._frames:
            if (frame.sample_rate, frame.layout, frame.format.name) != (
                (first.sample_rate, first.layout, first.format.name)
            ):
                raise FrontendError(
                    f"its rate or channels change at {self._done / self.rate:.1f} s"
                )
            if frame.time is not None and first.time is not None:
                lag = frame.time - first.time - self._done / self.rate
            self._done += frame.samples
            yield self._samples(frame)
        self._check_length(lag)

    def _samples(self, frame: av.AudioFrame) -> NDArray[Any]:
        values = frame.to_ndarray()
        values = values.T if frame.format.is_planar else values.reshape(-1, self.channels)
        if values.dtype == np.int16:
            return values
        if values.dtype == np.uint8:
            return (values.astype(np.int16) - 128) * 256
        unit = 1.0 if values.dtype.kind == "f" else 2.0 ** (1 - 8 * values.itemsize)
        return from_unit_scale(np.multiply(values, unit, dtype=np.float32))

    def _check_length(self, lag: float) -> None:
        """`lag` is how far the samples have fallen behind their timestamps."""
        track = self._track
        before, last = self._last_sizes
        if self._container.format.name in ("ac3", "eac3") and last < before - 2:
            self.losses.append("the audio breaks off within a frame")  # Its decoder hides that.
        elif lag > _SLACK_SECONDS:
            self.losses.append(f"the audio has gaps, of {lag:.1f} s in all")
        elif track.duration and track.time_base and self._container.format.name not in _ESTIMATED:
            missing = round(track.duration * track.time_base * self.rate) - self._done
            is_exact = self._container.format.name in _EXACT
            if missing > (0 if is_exact else _SLACK_SECONDS * self.rate):
                self.losses.append(shortfall(missing, "samples"))

    def close(self) -> None:
        self._container.close()
