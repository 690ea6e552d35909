from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from frontend._arrays import Floats
from frontend._plan import Analysis, Enhancement, Parameters, PitchPlan

WHOLE_UTTERANCE: int

class Stream:
    """Each push returns the rows that have become ready, by the names of the engine's outputs."""

    def push(self, audio: NDArray[Any], scale: float, last: bool, /) -> dict[str, Floats]: ...
    def push_bands(
        self, log_bands: Floats, silent: NDArray[np.bool_], last: bool, /
    ) -> dict[str, Floats]: ...

class Engine:
    def __init__(
        self,
        analysis: Analysis,
        enhancement: Enhancement,
        outputs: dict[str, Parameters],
        instruction_set: str,
        /,
    ) -> None: ...
    @property
    def columns(self) -> dict[str, int]: ...
    @property
    def delay(self) -> int: ...
    def open(self, key: bytes, speech: Sequence[float] | None = None) -> Stream: ...

class Resampler:
    def __init__(
        self, from_rate: int, to_rate: int, cutoff: float, zero_crossings: int, /
    ) -> None: ...
    def push(self, samples: NDArray[Any], last: bool, /) -> Floats: ...

class PitchTracker:
    def __init__(self, plan: PitchPlan, instruction_set: str, /) -> None: ...
    def track(
        self, samples: Floats, ballasts: NDArray[Any], decides: NDArray[np.bool_], /
    ) -> Floats: ...

def instruction_sets() -> list[str]: ...
def evaluate(
    function: Literal["log", "exp", "e1"], values: Floats, instruction_set: str, /
) -> Floats: ...
def fir(rows: Floats, begin: int, end: int, taps: Sequence[float], /) -> Floats: ...
def arma(rows: Floats, order: int, /) -> Floats: ...
def sliding(
    rows: Floats, begin: int, end: int, statistic: str, history: int, least_end: int, offset: int, /
) -> Floats: ...

class Mapper:
    def __init__(
        self,
        projection: NDArray[Any],
        means: NDArray[Any],
        half_precisions: NDArray[Any],
        log_scales: NDArray[Any],
        transforms: NDArray[Any],
        /,
    ) -> None: ...
    def apply(self, rows: Floats, begin: int, end: int, /) -> Floats: ...
