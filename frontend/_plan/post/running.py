"""Row steps on their own, for stored features and for pooling by speaker."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import groupby
from typing import TYPE_CHECKING, TypeGuard

import numpy as np

from frontend import _core
from frontend._arrays import Floats
from frontend._plan import Part, Plan, make_engine

if TYPE_CHECKING:
    from frontend._plan.post.steps import Step
    from frontend._plan.post.vts import Vts


def _is_vts(step: "Step") -> "TypeGuard[Vts]":
    """That one is an object of Python's, and all others are parts of a plan."""
    return not isinstance(step, Mapping)


def for_core(steps: "Sequence[Step]") -> list[Part]:
    """Those that the core can run."""
    return [step for step in steps if isinstance(step, Mapping)]


class Steps:
    def __init__(self, steps: "Sequence[Step]" = ()) -> None:
        self.steps = steps
        self._runs: list[_core.Engine | Vts] = []
        for is_vts, run in groupby(steps, _is_vts):
            if is_vts:
                self._runs += filter(_is_vts, run)
            else:
                self._runs.append(make_engine(Plan(steps=for_core(list(run)), takes_rows=True)))

    def run(self, features: Floats) -> Floats:
        for run in self._runs:
            if isinstance(run, _core.Engine):
                features = run.open(b"", features.shape[1]).push(features, 1.0, True)["features"]
            elif len(features):
                features = run(features)
        return features

    def columns(self, columns_in: int) -> int:
        return self.run(np.empty((0, columns_in), np.float32)).shape[1]

    def pooled(self, utterances: list[Floats]) -> list[Floats]:
        """The results for one speaker's utterances."""
        for step, alone in zip(self.steps, self._one_by_one, strict=True):
            if isinstance(step, Mapping) and step.get("pools"):
                ends = np.cumsum([len(features) for features in utterances])
                utterances = np.split(alone.run(np.concatenate(utterances)), ends[:-1])
            else:
                utterances = list(map(alone.run, utterances))
        return utterances

    @cached_property
    def _one_by_one(self) -> "list[Steps]":
        return [Steps([step]) for step in self.steps]
