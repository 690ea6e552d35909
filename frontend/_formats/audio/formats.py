"""Every format but plain WAV: the choice of a decoder, and the checks that it leaves out."""

import contextlib
import itertools
import re
from collections.abc import Generator, Iterator

from frontend._errors import FrontendError, has_package, install_command
from frontend._formats.audio import headers, mpeg, ogg, tags
from frontend._formats.audio.decoder import Blocks, Decoder, UnknownFormat, shortfall
from frontend._formats.audio.disk import PIECE, DiskFile, Part, spooled
from frontend._formats.audio.sndfile import SndfileDecoder
from frontend._formats.io.source import Bytes, Source

_FLAC_STARTS = (b"fLaC\0\0\0\x22", b"fLaC\x80\0\0\x22")
_MP3_IN_WAV = b"\x55\0"


class AnyDecoder(Decoder):
    def __init__(self, source: Source, consumed: Bytes) -> None:
        """`consumed` has been read from the source already."""
        losses: list[str] = []
        self._decoders = _decoders(source, consumed, losses)
        with _as_frontend_errors():
            self._first = first = next(self._decoders)
        super().__init__(first.rate, first.channels, first.encoding)
        self.losses, self.tags = losses, first.tags

    def blocks(self) -> Blocks:
        done, dtype = 0, None
        with _as_frontend_errors():
            for decoder in itertools.chain([self._first], self._decoders):
                for block in decoder.blocks():
                    dtype = dtype or block.dtype
                    layout = decoder.rate, decoder.channels, block.dtype
                    if layout != (self.rate, self.channels, dtype):
                        raise FrontendError(
                            f"after {done / self.rate:.1f} s of {self}, it goes on as {decoder}; "
                            "split it there"
                        )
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
    with contextlib.ExitStack() as copies:
        if found := source.regular_file():
            file = DiskFile(*found)
        else:
            pieces = itertools.chain([consumed], iter(lambda: source.read(PIECE), b""))
            file = copies.enter_context(spooled(pieces))
        start = tags.skip(file, 0)
        if start and headers.is_container(file[start : start + 1024]):
            file = copies.enter_context(spooled(file.pieces(range(start, len(file)))))
        parts = _split(file, losses)
        for index, part in enumerate(parts):
            with part.alone(file) as own:
                try:
                    for decoder in _attempts(own, part, is_cut=bool(losses)):
                        if len(parts) > 1:  # No one title fits joined files.
                            decoder.tags = {}
                        yield decoder
                except FrontendError as error:
                    if not index:  # Any losses explain it.
                        raise FrontendError("; ".join(losses)) if losses else error from None
                    losses.append(f"the stream at byte {part.spans[0].start} is left out: {error}")


def _split(file: DiskFile, losses: list[str]) -> list[Part]:
    whole = span = range(len(file))
    if missing := headers.missing_bytes(file):
        losses.append(shortfall(missing, "bytes"))
    if file[:4] == b"OggS":
        return ogg.split(file, losses)
    if file[:4] == b"fLaC":
        return list(_flac_parts(file))
    layout = headers.find_chunk(file, b"fmt ") if file[:4] == b"RIFF" else None
    if layout and file[layout.start : layout.start + 2] == _MP3_IN_WAV:
        data = headers.find_chunk(file, b"data")
        span = range(data.start, min(data.stop, len(file)) if data else len(file))
    elif missing is not None:
        return [Part([whole])]
    return mpeg.Frames(file, span, losses).split() or [Part([whole])]


def _flac_parts(file: DiskFile) -> Iterator[Part]:
    start = stop = 0
    while stop < len(file):
        stop = file.find(b"fLaC", stop + 1)
        if stop == len(file) or file[stop : stop + 8] in _FLAC_STARTS:
            # Unless it states its length, the decoder would run on into whatever follows.
            span, has_length = range(start, stop), any(file[start + 22 : start + 26])
            yield Part([span if has_length else tags.trimmed(file, span)])
            start = stop


def _attempts(file: DiskFile, part: Part, *, is_cut: bool) -> Iterator[Decoder]:
    """libsndfile's, and then PyAV's for whatever that has failed on."""
    tried = None
    try:
        _refuse_what_libsndfile_misreads(file, part)
        with contextlib.closing(SndfileDecoder(file, part.samples)) as tried:
            yield tried
        failure = tried.failure
    except UnknownFormat as error:
        failure = str(error)
    if not failure:
        return
    if not has_package("av"):
        raise UnknownFormat(
            f"libsndfile cannot read it ({failure}). M4A, WebM, video, shortened SPHERE and "
            f"other formats need PyAV; {install_command('media')}"
        )
    from frontend._formats.audio.media import MediaDecoder

    with contextlib.closing(MediaDecoder(file, is_cut=is_cut)) as decoder:
        if tried:
            decoder.resume(tried.rate, tried.done)
        yield decoder


def _refuse_what_libsndfile_misreads(file: DiskFile, part: Part) -> None:
    head = file[:1024]
    if head.startswith(b"Creative") and any(k == 2 for k, _ in headers.voc_blocks(file)):
        raise UnknownFormat("VOC in several blocks")  # It would take their headers for audio.
    if head.startswith(b"OggS") and len(re.findall(rb"\x01vorbis|OpusHead", head)) > 1:
        raise UnknownFormat("Ogg with several tracks")  # It would read one, without a word.
    if head.startswith(b"\xff") and not part.is_mpeg:
        raise UnknownFormat("Format not recognised")  # It would take bare PCM for MPEG.
