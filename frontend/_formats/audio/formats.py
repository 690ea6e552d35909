"""Every format but plain WAV: the streams that a file holds, and the library that reads each."""

import contextlib
import itertools
import re
from collections.abc import Generator, Iterator

from frontend._errors import FrontendError
from frontend._formats.audio import cuts, sphere, tags
from frontend._formats.audio.decoder import Blocks, Decoder, UnknownFormat
from frontend._formats.audio.disk import PIECE, DiskFile, spooled
from frontend._formats.audio.sndfile import SndfileDecoder
from frontend._formats.io.source import Bytes, Source

# Files of these formats may be joined end to end, and the libraries stop or stumble at the join.
# By how such a file starts: what comes after it.
_JOINS = {
    b"fLaC": rb"fLaC[\0\x80]\0\0\x22",
    b"OggS": rb"OggS\0\x02(.{,128}OggS\0\x02)*",  # Each track has an opening page.
    b"\xff": rb"\xff[\xe2-\xfb].{4}\0{7,32}(Xing|Info)|" + tags.PATTERN,
}
_MP3_BYTES = rb"(?s)\xff.{12,37}(?:Xing|Info)\0\0\0[\x03\x07\x0b\x0f].{4}(.{4})"
_FREE_FORMAT_MP3 = rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb][\0-\x0f]"  # FFmpeg has no decoder for it.
_HEAD_BYTES = 1024


class AnyDecoder(Decoder):
    def __init__(self, source: Source, consumed: Bytes) -> None:
        """`consumed` has been read from the source already."""
        losses: list[str] = []
        self._decoders = _decoders(source, consumed, losses)
        with _as_frontend_errors():
            self._first = first = next(self._decoders)
        super().__init__(first.rate, first.channels, first.encoding)
        self.dtype, self.tags, self.losses = first.dtype, first.tags, losses

    def blocks(self) -> Blocks:
        done = 0
        with _as_frontend_errors():
            for decoder in itertools.chain([self._first], self._decoders):
                layout = decoder.rate, decoder.channels, decoder.dtype
                if layout != (self.rate, self.channels, self.dtype):
                    raise FrontendError(
                        f"after {done / self.rate:.1f} s of {self}, it goes on as {decoder}; "
                        "split it there"
                    )
                for block in decoder.blocks():
                    done += len(block)
                    yield block
                self.losses += decoder.losses

    def close(self) -> None:
        self._decoders.close()


@contextlib.contextmanager
def _as_frontend_errors() -> Iterator[None]:
    try:
        yield
    except (FrontendError, MemoryError):
        raise
    except Exception as error:  # The libraries fail in many ways of their own.
        raise FrontendError(f"{type(error).__name__}: {error}") from None


def _decoders(source: Source, consumed: Bytes, losses: list[str]) -> Generator[Decoder, None, None]:
    """Each must be read to its end before the next is taken."""
    opened: contextlib.AbstractContextManager[DiskFile]
    if found := source.regular_file():
        opened = contextlib.nullcontext(DiskFile(*found))
    else:
        opened = spooled(itertools.chain([consumed], iter(lambda: source.read(PIECE), b"")))
    with opened as file:
        spans = list(_streams(file)) or [range(len(file))]
        for span in spans:
            with file.part(span) as part:
                is_cut = cuts.breaks_off(part)
                try:
                    decoder = _open(part)
                except UnknownFormat:
                    if span is spans[0]:
                        raise
                    losses.append(f"{len(span)} bytes at byte {span.start} are not audio")
                    continue
                if len(spans) > 1:  # No one title fits joined files.
                    decoder.tags = {}
                with contextlib.closing(decoder):
                    yield decoder
                if is_cut and not decoder.losses:
                    losses.append("the audio breaks off before the end of its stream")


def _streams(file: DiskFile) -> Iterator[range]:
    """Where the audio of each joined file lies, without its tags."""
    stop = 0
    while (start := tags.skip(file, stop)) < len(file):
        head = file[start : start + _HEAD_BYTES]
        join = next((join for magic, join in _JOINS.items() if head.startswith(magic)), None)
        if join is None:
            yield range(start, len(file))
            return
        opening = re.match(join, head, re.DOTALL)
        stop = file.search(join, start + (opening.end() if opening else 1))
        yield range(start, stop)


def _open(file: DiskFile) -> Decoder:
    head = file[:_HEAD_BYTES]
    if head.startswith(b"NIST_1A"):
        sphere.Header(file).check_decodable()
    if _suits_libsndfile(file, head):
        with contextlib.suppress(UnknownFormat):
            return SndfileDecoder(file)
    from frontend._formats.audio.media import MediaDecoder  # PyAV doubles the start-up.

    return MediaDecoder(file)


def _suits_libsndfile(file: DiskFile, head: bytes) -> bool:
    """It is the quicker, but would read the others wrongly or in part, mostly without a word."""
    if head.startswith(b"fLaC"):  # It needs the length.
        return any(head[22:26])
    if head.startswith(b"\xff"):  # It stops at the stated length of an MP3, or else at a guess.
        if stated := re.match(_MP3_BYTES, head):
            return file.search(b"\xff", int.from_bytes(stated[1], "big")) == len(file)
        return bool(re.match(_FREE_FORMAT_MP3, head))
    if head.startswith(b"OggS"):  # It reads one track, and gives up on Opus from a video.
        return b"\1vorbis" in head and head.count(b"OggS\0\2") == 1
    if head.startswith(b"Creative"):  # It takes the headers of a VOC's later blocks for audio.
        return len(file) < 40 + int.from_bytes(head[27:30], "little")
    return True
