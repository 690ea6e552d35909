"""Row steps on their own, for stored features and for pooling by speaker."""

from collections.abc import Sequence
from functools import cached_property
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from frontend import _core
from frontend._arrays import Floats
from frontend._plan import Part, Plan, make_engine

if TYPE_CHECKING:
    from frontend._plan.post.steps import Step
    from frontend._plan.post.vts import Vts


def for_core(steps: "Sequence[Step]") -> list[Part]:
    """Those that the core can run."""
    return [step for step in steps if not callable(step)]


class Steps:
    def __init__(self, steps: "Sequence[Step]" = ()) -> None:
        self.steps = steps
        self._runs: list[_core.Engine | Vts] = []
        for is_python, run in groupby(steps, callable):
            if is_python:
                self._runs += [step for step in run if callable(step)]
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
        ends = np.cumsum([len(features) for features in utterances])
        for step, alone in zip(self.steps, self._one_by_one, strict=True):
            if not callable(step) and step.get("pools"):
                utterances = np.split(alone.run(np.concatenate(utterances)), ends[:-1])
            else:
                utterances = list(map(alone.run, utterances))
        return utterances

    @cached_property
    def _one_by_one(self) -> "list[Steps]":
        return [Steps([step]) for step in self.steps]
