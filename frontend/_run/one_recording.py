"""One recording, from files or a pipe to files or a pipe, a block at a time."""

import contextlib
import itertools
import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from frontend import _system
from frontend._errors import FrontendError, warn
from frontend._formats.audio import writing
from frontend._formats.audio.decoder import Blocks
from frontend._formats.audio.encodings import PCM16
from frontend._formats.audio.folders import is_media
from frontend._formats.audio.joining import Joined
from frontend._formats.audio.recordings import open_recording, starts_as_audio
from frontend._formats.audio.samples import Stream
from frontend._formats.io import signals
from frontend._formats.io.sink import Sink, replacing
from frontend._formats.io.source import Source
from frontend._run import offsets

Apply = Callable[[Stream], Stream]
_READ_BYTES = 1 << 16


def from_file(apply: Apply, source: Source, target: str) -> None:
    form = format_for(target)
    with open_recording(source) as recording:
        stream = apply(recording.as_stream())
        is_capture = recording.is_wav and source.is_live and not _is_pipe(target)
        has_end = recording.length is not None
        with _capture(target, source, has_end=has_end) if is_capture else _output(target) as sink:
            writing.write_file(sink, form, stream)


def from_files(
    apply: Apply, sources: Sequence[str], targets: Sequence[str], log: Callable[[str], None]
) -> None:
    """From a file for each microphone, to one target or to one for each."""
    forms = list(map(format_for, targets))
    with contextlib.ExitStack() as files:
        parts = [files.enter_context(open_recording(path)).as_stream() for path in sources]
        starts = starts_of(sources, parts[0].rate, log)
        if targets[1:]:  # Each comes back whole.
            starts = [start - min(starts) for start in starts]
        joined = Joined(parts, starts)
        result = apply(joined.stream)
        streams = files.enter_context(joined.parted(result)) if targets[1:] else [result]
        for target, form, stream in zip(targets, forms, streams, strict=True):
            writing.write_file(files.enter_context(_output(target)), form, stream)


def starts_of(sources: Sequence[str], rate: int, log: Callable[[str], None]) -> list[int]:
    """The sample of the first microphone's file at which each began."""
    if len(sources) == 1 or not all(map(os.path.isfile, sources)):  # A pipe cannot be read twice.
        return [0] * len(sources)
    starts = offsets.starts_of(sources, rate)
    for path, start in zip(sources, starts, strict=True):
        if start:
            when = f"{abs(start) / rate:.2f} s {'later' if start > 0 else 'earlier'}"
            log(f"{path} was started {when} than the first microphone, and is aligned")
    return starts


def from_raw(apply: Apply, source: Source, target: str, rate: float, channels: int) -> None:
    """From bare 16-bit PCM. The output is bare too, unless its suffix names a format."""
    spare = b""

    def arriving() -> Blocks:
        nonlocal spare
        while piece := source.read_arrived(_READ_BYTES):
            block = PCM16.samples(data := spare + piece, "<", channels)
            spare = data[block.nbytes :]
            yield block

    path = Path(source.name)
    if starts_as_audio(source.buffered()) or is_media(path) or path.suffix.lower() == ".mp3":
        raise FrontendError(f"{source.name} is an audio file, not bare PCM; leave out --raw")
    stream = apply(Stream(source.name, int(rate), channels, PCM16.name, None, arriving()))
    is_capture = source.is_live and not _is_pipe(target)
    with _capture(target, source, has_end=False) if is_capture else _output(target) as sink:
        if form := writing.format_of(target):
            writing.write_file(sink, form, stream)
        else:
            for data in writing.pcm16(stream):
                sink.write(data)
    if spare:
        raise FrontendError(f"{source.name} ends within a sample, {len(spare)} byte(s) into it")


def format_for(target: str) -> str:
    if os.path.isdir(target):
        raise FrontendError(f"{target} is a folder; name the file to write in it")
    if form := writing.format_of(target) or (_is_pipe(target) and "wav"):
        return form
    raise FrontendError(
        f"cannot write {target}: its suffix must be one of {', '.join(writing.FORMATS)}"
    )


def _is_pipe(target: str) -> bool:
    is_special = os.path.exists(target) and not os.path.isfile(target)
    return is_special or target == "-" or target.startswith(("/dev/", "/proc/"))


def _output(target: str) -> contextlib.AbstractContextManager[Sink]:
    return Sink.standard_output() if target == "-" else replacing(target)


@contextlib.contextmanager
def _capture(target: str, source: Source, *, has_end: bool) -> Iterator[Sink]:
    """Live audio cannot be had again, so a signal only ends the input, and the file is kept.

    That is how a capture with no end normally stops. One that `has_end` is then incomplete, and so
    does not replace an older file.
    """
    received: list[int] = []

    def end_input(number: int, _frame: object) -> None:
        received.append(number)
        source.end_here()

    path = _interrupted(target) if has_end and os.path.exists(target) else target
    with signals.handled(end_input, *_system.STOPS):
        with replacing(path) as sink:
            yield sink
        if path != target and not received:
            shutil.copymode(target, path)
            move = shutil.move if os.path.islink(target) else os.replace  # To any disk.
            move(path, os.path.realpath(target))
    if received:
        warn(f"stopped by a signal; {path} holds the audio that had arrived")
        signals.die_of(received[0])


def _interrupted(target: str) -> str:
    if not os.access(target, os.W_OK):
        raise FrontendError(f"cannot create {target!r}: Permission denied")
    stem, suffix = os.path.splitext(target)
    names = (f"{stem}.interrupted{n if n > 1 else ''}{suffix}" for n in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))
