"""HTK's steps on a whole file: energy normalisation, _Z, and the differences _D, _A and _T."""

import math

import numpy as np

from frontend._arrays import Floats
from frontend._options import Settings
from frontend._post.filters import Differences, regression_taps
from frontend._post.normalisers import Cms
from frontend._post.streaming import Chain, Step

_WINDOWS = ("deltawindow", "accwindow", "thirdwindow")


class NormaliseEnergy(Step):
    """The last column becomes 1 at the loudest frame, and falls from there to a floor."""

    def __init__(self, settings: Settings) -> None:
        self._scale = settings["escale"]
        self._range = settings["silfloor"] * math.log(10) / 10

    def __call__(self, features: Floats) -> Floats:
        energy = features[:, -1].astype(np.float64)
        result = features.copy()
        result[:, -1] = 1 - self._scale * np.minimum(energy.max() - energy, self._range)
        return result


class RemoveMean(Step):
    """From the first columns only: the energy and the differences keep theirs."""

    def __init__(self, count: int) -> None:
        self._count = count

    def __call__(self, features: Floats) -> Floats:
        result = features.copy()
        result[:, : self._count] = Cms()(features[:, : self._count])
        return result


class _VersionOneDifferences(Step):
    """Near the ends, version 1 takes the plain difference between neighbouring frames."""

    def __init__(self, usual: Differences, width: int) -> None:
        self._usual = usual
        self._width = width

    def columns(self, columns_in: int) -> int:
        return self._usual.columns(columns_in)

    def __call__(self, features: Floats) -> Floats:
        result, reach = self._usual(features), self._usual.history
        if len(features) > 2 * reach:
            steps = np.diff(features[:, -self._width :], axis=0)
            result[:reach, -self._width :] = steps[:reach]
            result[-reach:, -self._width :] = steps[-reach:]
        return result


def differences(settings: Settings, width: int, stored: int, wanted: int) -> Step | None:
    """Adds the orders from `stored` + 1 to `wanted`, each from the block of `width` before it."""
    steps: list[Step] = []
    for name in _WINDOWS[stored:wanted]:
        reach = settings[name]
        ends_only = [-0.5 / reach, *[0.0] * (2 * reach - 1), 0.5 / reach]
        step = Differences(
            [ends_only if settings["simplediffs"] else regression_taps(reach)], width
        )
        steps.append(_VersionOneDifferences(step, width) if settings["v1compat"] else step)
    return Chain(steps) if steps else None
