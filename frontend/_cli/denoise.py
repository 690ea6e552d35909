"""denoise: the suppression as audio, for a file, a pipe or a table. denoise_corpus has the rest."""

import contextlib
import os
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from frontend import _limits
from frontend._audio import wav, writing
from frontend._audio.recordings import open_recording
from frontend._cli import command_line, guard
from frontend._cli.enhancement_flags import summary
from frontend._cli.invocation import Invocation
from frontend._corpus.denoising import Denoising
from frontend._enhance import audio
from frontend._errors import FrontendError
from frontend._io.sink import Sink, replacing
from frontend._io.source import Bytes, Source
from frontend._kaldi.reader import RefusedRecord, TableReader
from frontend._kaldi.specifiers import is_specifier
from frontend._kaldi.writer import TableWriter
from frontend._options import Option, Settings, flag, pick

_RAW = (
    Option("raw", bool, False, "Bare 16-bit little-endian PCM, written as it arrives"),
    Option("sample_frequency", float, None, "Its rate", 1, _limits.SAMPLE_RATE),
    Option("channels", int, 1, "Its channels, interleaved", 1, _limits.CHANNELS),
)
_FORMAT = Option(
    "format", str, None, "Of a folder's files, if not their own", choices=tuple(writing.FORMATS)
)
OPTIONS = (*_RAW, _FORMAT, *command_line.CORPUS)
_USAGE = command_line.Usage(
    "Suppresses noise in audio, and keeps its length, timing, rate, channels and level.\n"
    "IN and OUT are two files, with - for WAV on a standard stream; two Kaldi tables; or two\n"
    "folders or data directories, which resume when run again. With no method named, it uses\n"
    f"--preset={audio.DEFAULT_PRESET}.",
    "IN OUT",
    {
        "For a stream without a header": _RAW,
        "For a folder or a data directory": (_FORMAT, *command_line.CORPUS),
        "Enhancement options": audio.OPTIONS,
    },
    first=("preset", "keep_noise"),
)
_READ_BYTES = 1 << 16
_SPOOL_BYTES = 1 << 23


def run(invocation: Invocation) -> int:
    given, (source, target) = command_line.parse(invocation, _USAGE)
    is_table = is_specifier(target)
    is_corpus = not is_table and (os.path.isdir(source) or is_specifier(source))
    _check_options(given, is_corpus=is_corpus, is_table=is_table)
    settings = audio.resolve(pick(audio.OPTIONS, given))
    denoising = Denoising(settings)
    denoising.check()
    named = guard.settings(invocation, audio.OPTIONS, given)
    # A wav.scp may start this for every recording, and those logs should stay short.
    if is_corpus or is_table or invocation.verbosity > 0:
        invocation.log(summary(settings))

    if is_corpus:
        from frontend._cli import denoise_corpus

        return denoise_corpus.run(invocation, given, settings, source, target, named)
    if is_table:
        return _table(invocation, denoising, source, target, named)
    reads = guard.stream("-") if source == "-" else guard.file(source)
    guard.check([reads, named], [guard.output_stream("-") if target == "-" else guard.file(target)])
    form = "wav" if target == "-" or given.get("raw") else _format(target)
    with Source.standard_input() if source == "-" else Source.file(source) as opened:
        if given.get("raw"):
            _raw(denoising, opened, target, given["sample_frequency"], given.get("channels", 1))
            return 0
        with open_recording(opened) as recording:
            stream = denoising.stream(recording)
            with _output(target) as sink:
                if target == "-":
                    writing.write_piped_wav(sink, stream)
                else:
                    writing.write_file(sink, form, stream)
    return 0


def _check_options(given: Settings, *, is_corpus: bool, is_table: bool) -> None:
    is_raw = given.get("raw", False)
    if is_raw and (is_corpus or is_table):
        raise FrontendError("--raw is for one stream, not a table or a folder")
    if is_raw and "sample_frequency" not in given:
        raise FrontendError("--raw needs --sample-frequency, since the audio has no header")
    for name in pick(() if is_raw else _RAW[1:], given):
        raise FrontendError(f"{flag(name)} has no effect without --raw: the header gives it")
    for name in pick(() if is_corpus else (_FORMAT, *command_line.CORPUS), given):
        raise FrontendError(f"{flag(name)} has no effect here: it needs a folder to write")


def _format(target: str) -> str:
    if os.path.isdir(target):
        raise FrontendError(f"{target} is a folder; name the file to write in it")
    is_pipe = target.startswith(("/dev/", "/proc/")) or (
        os.path.exists(target) and not os.path.isfile(target)
    )
    if form := writing.format_of(target) or (is_pipe and "wav"):
        return form
    raise FrontendError(
        f"cannot write {target}: its suffix must be one of {', '.join(writing.FORMATS)}"
    )


def _output(target: str) -> contextlib.AbstractContextManager[Sink]:
    return Sink.standard_output() if target == "-" else replacing(target)


def _raw(denoising: Denoising, source: Source, target: str, rate: float, channels: int) -> None:
    spare = b""

    def arriving() -> Iterator[NDArray[np.int16]]:
        nonlocal spare
        while piece := source.read_arrived(_READ_BYTES):
            data = spare + piece
            whole = len(data) - len(data) % (2 * channels)
            spare = data[whole:]
            yield np.frombuffer(data, "<i2", whole // 2).reshape(-1, channels)

    if source.buffered().startswith(b"RIFF") and source.buffered()[8:12] == b"WAVE":
        raise FrontendError(f"{source.name} is a WAV file; leave out --raw")
    blocks = denoising.blocks(arriving(), rate, "")
    with _output(target) as sink:
        for data in writing.pcm16(
            writing.Stream(source.name, int(rate), channels, "", None, blocks)
        ):
            sink.write(data)
    if spare:
        raise FrontendError(f"{source.name} ends within a sample, {len(spare)} byte(s) into it")


def _table(
    invocation: Invocation, denoising: Denoising, source: str, target: str, named: guard.Places
) -> int:
    """A record states its length first, and must not break off, so each is spooled."""
    from tempfile import SpooledTemporaryFile

    def denoised(entry: Source, key: str) -> Iterator[Bytes]:
        spool.seek(0)
        spool.truncate()
        with open_recording(entry) as recording:
            try:
                for data in writing.pcm16(denoising.stream(recording, key)):
                    spool.write(data)
            except FrontendError as error:
                # If the rest of the record can be passed over, an archive can go on.
                raise (RefusedRecord if recording.skip_rest() else FrontendError)(
                    str(error)
                ) from None
        if not (length := spool.tell() // (2 * recording.channels)):
            raise RefusedRecord("the recording has no samples")
        return spooled(wav.header(length, recording.channels, recording.rate, is_exact=True))

    def spooled(header: bytes) -> Iterator[Bytes]:
        spool.seek(0)
        yield header
        yield from iter(lambda: spool.read(_SPOOL_BYTES), b"")

    written = 0
    with SpooledTemporaryFile(_SPOOL_BYTES) as spool, TableReader(source, denoised) as reader:
        guard.check([guard.table(reader), named], [guard.output_table(target)])
        with TableWriter(target, of_audio=True) as writer:
            for key, parts in reader:
                writer.write(key, parts)
                written += 1
    invocation.log(f"Done {written} recordings.")
    return 0 if written else 1
