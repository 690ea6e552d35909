from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from frontend._arrays import Floats

class Finding:
    @property
    def channel(self) -> int: ...
    @property
    def lag(self) -> float:
        """The seconds by which the channel is late, if it was shifted."""
    @property
    def is_warning(self) -> bool: ...
    @property
    def text(self) -> str: ...

class Stream:
    def findings(self) -> list[Finding]:
        """What it has found out about the channels so far."""
    @property
    def columns(self) -> int:
        """Of the first output."""
    def push(self, samples: NDArray[Any], scale: float, last: bool, /) -> dict[str, Floats]:
        """Takes samples x channels, or rows of features. Returns each output's new rows."""

class Engine:
    def __init__(self, plan: bytes, /) -> None: ...
    @property
    def delay(self) -> int | None:
        """In rows of the first output; None if they all wait for the end."""
    @property
    def outputs(self) -> list[str]: ...
    def length(self, samples: int, /) -> int:
        """The samples that the audio stages give for so many."""
    def open(
        self,
        key: bytes = b"",
        channels: int = 1,
        speech: Sequence[float] | None = None,
        same_length: bool = False,
    ) -> Stream: ...

class ExportedPlan:
    def __init__(self, contents: bytes, /) -> None: ...
    @property
    def kind(self) -> str: ...
    @property
    def release(self) -> str: ...
    @property
    def settings(self) -> bytes: ...
    @property
    def fewest_channels(self) -> int: ...
    @property
    def rates(self) -> list[int]: ...
    def rows_per_second(self, rate: int, /) -> float: ...
    def engine(self, rate: int, /) -> Engine: ...

class PitchTracker:
    def __init__(self, plan: bytes, /) -> None: ...
    def track(
        self, samples: Floats, ballasts: NDArray[Any], decides: NDArray[np.bool_], /
    ) -> Floats: ...

class TurnRules:
    def __init__(self, threshold: float, min_speech: float, min_pause: float) -> None: ...

class TurnDecider:
    def __init__(self, frames_per_second: float, /) -> None: ...
    def push(
        self, probabilities: Floats, rules: TurnRules, last: bool, /
    ) -> list[tuple[bool, float]]:
        """For each event, whether it is a start, and its time in seconds."""

class Locator:
    """An excerpt has a row for each sample: the microphones, and their denoised mean."""
    def __init__(self, plan: bytes, background: Floats, /) -> None: ...
    def signatures(self, excerpt: Floats, /) -> Floats: ...

class Places:
    def add(self, signature: Floats, window: int, /) -> None: ...
    def talkers(self, wanted: int, /) -> list[list[int]]:
        """The windows of each. `wanted` is their number, or 0 if that is not known."""

def separate(plan: bytes, excerpt: Floats, labels: NDArray[Any], /) -> tuple[Floats, Floats]:
    """From talkers x frames, to each one's samples and share of each frame."""

def instruction_set() -> str:
    """The build that runs: the best one, unless FRONTEND_ISA names another."""

def instruction_sets() -> list[str]: ...
def evaluate(function: Literal["log", "exp", "e1"], values: Floats, /) -> Floats: ...
