"""denoise for one recording: from a file or a pipe, to a file or a pipe."""

import contextlib
import os
from collections.abc import Iterator

from frontend._errors import FrontendError, warn
from frontend._formats.audio import writing
from frontend._formats.audio.recordings import open_recording
from frontend._formats.io import signals
from frontend._formats.io.sink import Sink, replacing
from frontend._formats.io.source import Source
from frontend._run.denoising import Apply


def run(apply: Apply, source: Source, target: str) -> None:
    form = format_for(target)
    with open_recording(source) as recording:
        stream = apply(recording.as_stream(), "")
        with output(target, source, is_endless=recording.is_endless) as sink:
            writing.write_file(sink, form, stream)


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


@contextlib.contextmanager
def output(target: str, source: Source, *, is_endless: bool) -> Iterator[Sink]:
    """Ctrl-C is how a live capture normally ends, so there it ends the input and keeps the file."""
    received: list[int] = []

    def end_capture(number: int, _frame: object) -> None:
        received.append(number)
        source.end_here()

    is_capture = is_endless and source.is_live and not _is_pipe(target)
    with (
        signals.handled(end_capture, *signals.STOPS) if is_capture else contextlib.nullcontext(),
        Sink.standard_output() if target == "-" else replacing(target) as sink,
    ):
        yield sink
    if received:
        warn(f"stopped by a signal; {target} holds the audio that had arrived")
        signals.die_of(received[0])
