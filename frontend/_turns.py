"""The starts and ends of speech in live audio. cpp/turns.h decides them."""

from typing import Any, Literal, NamedTuple

from numpy.typing import NDArray

from frontend import _core
from frontend._audio_stream import AudioProcessor, AudioStream
from frontend._formats.audio.samples import Scale
from frontend._options import Option, Settings
from frontend._plan.detection import FRAMES_PER_SECOND, THRESHOLD

OPTIONS = (
    THRESHOLD,
    Option("min_speech", float, 0.0, "Shorter speech starts no turn", 0, 3600),
    Option("min_pause", float, 0.0, "A shorter pause ends no turn", 0, 3600),
)


class TurnEvent(NamedTuple):
    """`time` is when the speech started or ended, in seconds from the stream's first sample."""

    kind: Literal["start", "end"]
    time: float


TurnEvent.__module__ = "frontend"  # Pickles then hold the public name, which will not move.


class TurnStream(AudioStream):
    """One recording in progress. It comes from ``SpeechDetector.turns``, for one thread.

    ``push`` and ``flush`` return a list of ``TurnEvent``. Starts and ends alternate, and the flush
    ends a turn that is under way.
    """

    def __init__(
        self, owner: AudioProcessor, scale: Scale | None, channels: int | None, rules: Settings
    ) -> None:
        super().__init__(owner, "", scale, channels)
        self._decider = _core.TurnDecider(FRAMES_PER_SECOND)
        self._rules = _core.TurnRules(**rules)

    def _run(self, piece: Any, *, last: bool) -> list[TurnEvent]:
        decided = self._decider.push(super()._run(piece, last=last), self._rules, last)
        return [TurnEvent("start" if is_start else "end", time) for is_start, time in decided]

    def _result(self, outputs: dict[str, NDArray[Any]], factor: float) -> NDArray[Any]:
        return outputs["voice"]
