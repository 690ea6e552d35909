"""The audio of a corpus's utterances: whole recordings in any format, and segments of them."""

from collections.abc import Callable, Iterable, Iterator
from itertools import groupby

from frontend._audio.samples import Audio
from frontend._corpus.listing import Segment, Utterance
from frontend._errors import FrontendError
from frontend._kaldi.reader import EntryReader
from frontend._kaldi.waves import read_wave

_MOST_OVERSHOOT = 0.5  # Seconds, as in Kaldi's extract-segments.


def read_utterances(
    utterances: Iterable[Utterance], fail: Callable[[str, str], None]
) -> Iterator[tuple[str, Audio]]:
    """A recording is read once for each run of its segments."""
    with EntryReader(read_wave, strict=True, commands_get_input=False) as entries:
        for (name, target), run in groupby(utterances, lambda u: (u.recording, u.target)):
            try:
                recording = _read(entries, name, target)
            except FrontendError as error:
                for utterance in run:
                    fail(utterance.key, str(error))
                continue
            for key, _, _, segment in run:
                try:
                    audio = _cut(recording, segment) if segment else recording
                except FrontendError as error:
                    fail(key, str(error))
                else:
                    yield key, audio


def _read(entries: EntryReader[Audio], name: str, target: str) -> Audio:
    if target == "-":
        raise FrontendError("workers cannot share standard input")
    try:
        return entries.read(name, target)
    except FrontendError:
        raise
    except Exception as error:  # No one file may end the run.
        raise FrontendError(f"{target}: {type(error).__name__}: {error}") from None


def _cut(recording: Audio, segment: Segment) -> Audio:
    start, end, channel = segment
    samples, rate = recording
    seconds = len(samples) / rate
    if start < 0 or not (end > start or end == -1):
        raise FrontendError(f"the segment from {start:g} to {end:g} s runs backwards")
    if start > seconds or end > seconds + _MOST_OVERSHOOT:
        raise FrontendError(
            f"the segment from {start:g} to {end:g} s lies beyond the recording's {seconds:g} s"
        )
    samples = samples[int(start * rate + 0.5) : None if end == -1 else int(end * rate + 0.5)]
    if channel is None:
        return Audio(samples, rate)
    if not 0 <= channel < samples.shape[1]:
        raise FrontendError(f"the recording has {samples.shape[1]} channel(s), so no {channel}")
    return Audio(samples[:, channel : channel + 1], rate)
