"""Every format but plain WAV: the choice of a decoder, and the checks that it leaves out."""

import contextlib
import itertools
import re
from collections.abc import Generator, Iterator

from frontend._audio import containers, mpeg, ogg, tags
from frontend._audio.decoder import Blocks, Decoder, UnknownFormat, shortfall
from frontend._audio.disk import PIECE, DiskFile, Part, spooled
from frontend._audio.sndfile import SndfileDecoder
from frontend._errors import FrontendError, has_package, install_command
from frontend._io.source import Bytes, Source

_FLAC_START = b"fLaC\0\0\0\x22"
_MP3_IN_WAV = b"\x55\0"


class AnyDecoder(Decoder):
    def __init__(self, source: Source, consumed: Bytes) -> None:
        """`consumed` has been read from the source already."""
        self._resources = contextlib.ExitStack()
        try:
            with _as_frontend_errors():
                self._start(source, consumed)
        except BaseException:
            self.close()
            raise

    def _start(self, source: Source, consumed: Bytes) -> None:
        if found := source.regular_file():
            file = DiskFile(*found)
        else:
            pieces = itertools.chain([consumed], iter(lambda: source.read(PIECE), b""))
            file = self._resources.enter_context(spooled(pieces))
        losses: list[str] = []
        if missing := containers.missing_bytes(file):
            losses.append(shortfall(missing, "bytes"))
        decoders = _decoders(file, _split(file, losses), losses)
        self._resources.callback(decoders.close)
        first = next(decoders)
        self._decoders = itertools.chain([first], decoders)
        super().__init__(first.rate, first.channels, first.encoding)
        self.losses = losses

    def blocks(self) -> Blocks:
        done, dtype = 0, None
        with _as_frontend_errors():
            for decoder in self._decoders:
                for block in decoder.blocks():
                    dtype = dtype or block.dtype
                    if (decoder.rate, decoder.channels, block.dtype) != (
                        (self.rate, self.channels, dtype)
                    ):
                        raise FrontendError(
                            f"after {done / self.rate:.1f} s of {_describe(self)}, it goes on as "
                            f"{_describe(decoder)}; split it there"
                        )
                    done += len(block)
                    yield block
                self.losses += decoder.losses

    def close(self) -> None:
        self._resources.close()


def _describe(decoder: Decoder) -> str:
    return f"{decoder.channels} x {decoder.encoding} at {decoder.rate:g} Hz"


@contextlib.contextmanager
def _as_frontend_errors() -> Iterator[None]:
    try:
        yield
    except (FrontendError, MemoryError):
        raise
    except Exception as error:  # The libraries fail in many ways of their own.
        raise FrontendError(f"{type(error).__name__}: {error}") from None


def _split(file: DiskFile, losses: list[str]) -> list[Part]:
    whole = span = range(file.size)
    head = file.at(0, 12)
    start = tags.tag_size(head)
    if head.startswith(b"OggS"):
        return ogg.split(file, losses)
    if file.at(start, 4) == b"fLaC":
        starts = [start]
        while starts[-1] < file.size:
            starts.append(file.find(_FLAC_START, starts[-1] + 1))
        return [Part([range(a, b)]) for a, b in itertools.pairwise(starts)]
    if head.startswith(b"RIFF") and _wav_format(file) == _MP3_IN_WAV:
        data = containers.find_chunk(file, b"data", "<4sI", 12)
        span = range(data.start, min(data.stop, file.size) if data else file.size)
    elif containers.is_known(file):
        return [Part([whole])]
    frames = mpeg.Frames(file, span)
    if frames.are_present() and (parts := frames.parts()):
        losses += frames.losses
        return parts
    return [Part([whole])]


def _wav_format(file: DiskFile) -> bytes:
    return file.at(containers.find_chunk(file, b"fmt ", "<4sI", 12).start, 2)


def _decoders(
    file: DiskFile, parts: list[Part], losses: list[str]
) -> Generator[Decoder, None, None]:
    for index, part in enumerate(parts):
        with part.alone(file) as own:
            try:
                decoder = _choose(own, part, is_cut=bool(losses))
            except FrontendError:
                if not index and losses:  # They explain it.
                    raise FrontendError("; ".join(losses)) from None
                if not index:
                    raise
                losses.append(f"the stream at byte {part.spans[0].start} cannot be decoded")
                continue
            with contextlib.closing(decoder):
                yield decoder


def _choose(file: DiskFile, part: Part, *, is_cut: bool) -> Decoder:
    head = file.at(0, 1024)
    if head.startswith(b"NIST") and re.search(rb"law,embedded-|shortpack|embedded-wavpack", head):
        raise FrontendError(
            "only sph2pipe decodes this SPHERE coding: use `sph2pipe -f wav -p FILE`"
        )
    if head.startswith(b"NIST") and b"end_head" in head and b"channel_count" not in head:
        raise FrontendError("the SPHERE header has no channel_count, so only HCopy reads it")
    try:
        if head.startswith(b"Creative") and any(k == 2 for k, _ in containers.voc_blocks(file)):
            raise UnknownFormat("VOC in several blocks")  # It would take their headers for audio.
        if head.startswith(b"\xff") and not part.is_mpeg:
            raise UnknownFormat("Format not recognised")  # It would take bare PCM for MPEG.
        return SndfileDecoder(file, part.samples)
    except UnknownFormat as error:
        if not has_package("av"):
            raise UnknownFormat(
                f"libsndfile cannot read it ({error}). M4A, WebM, video, shortened SPHERE and "
                f"other formats need PyAV; {install_command('media')}"
            ) from None
    from frontend._audio.media import MediaDecoder

    return MediaDecoder(file, is_cut=is_cut)
