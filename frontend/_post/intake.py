"""From the engine's named outputs to the rows that the post steps take."""

from collections.abc import Callable, Mapping

import numpy as np

from frontend._arrays import Floats
from frontend._post.streaming import Step

Outputs = Mapping[str, Floats]


class Intake:
    """The features, as they are."""

    delay: int | None = 0  # As a step's.

    def run(self, outputs: Outputs) -> Floats:
        return outputs["features"]

    def open(self) -> Callable[[Outputs, bool], Floats]:
        return lambda outputs, last: outputs["features"]


class WithNoise(Intake):
    """The features and then the noise's, each with its deltas, as some mappings take them."""

    _NAMES = ("features", "noise")

    def __init__(self, up_to_deltas: Step) -> None:
        self._step = up_to_deltas
        self.delay = up_to_deltas.delay

    def run(self, outputs: Outputs) -> Floats:
        return np.hstack([self._step.run(outputs[name]) for name in self._NAMES])

    def open(self) -> Callable[[Outputs, bool], Floats]:
        pushes = {name: self._step.open() for name in self._NAMES}
        return lambda outputs, last: np.hstack(
            [p(outputs[name], last) for name, p in pushes.items()]
        )
