"""The audio of a corpus's utterances: whole recordings in any format, and segments of them."""

from collections.abc import Callable, Iterable, Iterator
from itertools import groupby
from typing import TypeVar

from frontend._errors import FrontendError
from frontend._formats.audio.samples import Audio
from frontend._formats.io.source import Source
from frontend._formats.kaldi.reader import EntryReader
from frontend._formats.kaldi.segments import Segment
from frontend._formats.kaldi.waves import read_wave
from frontend._run.sources import Utterance

T = TypeVar("T")


def read_utterances(
    utterances: Iterable[Utterance], fail: Callable[[str, str], None]
) -> Iterator[tuple[str, Audio]]:
    """A recording is read once for each run of its segments."""
    for (name, target), run in groupby(utterances, lambda u: (u.recording, u.target)):
        try:
            recording = read_entry(read_wave, name, target)
        except FrontendError as error:
            for utterance in run:
                fail(utterance.key, str(error))
            continue
        for utterance in run:
            try:
                audio = _cut(recording, utterance.segment) if utterance.segment else recording
            except FrontendError as error:
                fail(utterance.key, str(error))
            else:
                yield utterance.key, audio


def read_entry(read: Callable[[Source, str], T], name: str, target: str) -> T:
    if target == "-":
        raise FrontendError("workers cannot share standard input")
    try:
        with EntryReader(read, strict=True, commands_get_input=False) as entries:
            return entries.read(name, target)
    except FrontendError:
        raise
    except Exception as error:  # No one file may end the run.
        raise FrontendError(f"{target}: {type(error).__name__}: {error}") from None


def _cut(recording: Audio, segment: Segment) -> Audio:
    samples, rate = recording
    span = segment.span(len(samples), rate)
    segment.check_channel(samples.shape[1])
    # Kaldi's float32 length can cost a long recording its last samples. These features keep them.
    samples = samples[span.start : None if segment.end == -1 else int(segment.end * rate + 0.5)]
    return Audio(samples if segment.channel is None else samples[:, [segment.channel]], rate)
