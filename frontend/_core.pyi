from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from frontend._arrays import Floats

class Stream:
    @property
    def columns(self) -> int:
        """Of the first output."""
    def push(self, samples: NDArray[Any], scale: float, last: bool, /) -> dict[str, Floats]:
        """Takes samples x channels, or rows of features. Returns each output's new rows."""

class Engine:
    def __init__(self, plan: bytes, instruction_set: str, /) -> None: ...
    @property
    def delay(self) -> int | None:
        """In rows of the first output; None if they all wait for the end."""
    def open(
        self, key: bytes = b"", channels: int = 1, speech: Sequence[float] | None = None
    ) -> Stream: ...

class PitchTracker:
    def __init__(self, plan: bytes, instruction_set: str, /) -> None: ...
    def track(
        self, samples: Floats, ballasts: NDArray[Any], decides: NDArray[np.bool_], /
    ) -> Floats: ...

def instruction_sets() -> list[str]: ...
def evaluate(
    function: Literal["log", "exp", "e1"], values: Floats, instruction_set: str, /
) -> Floats: ...
