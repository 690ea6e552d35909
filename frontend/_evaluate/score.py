"""The normalised feature error: equations 21 and 22 of Jensen and Tan."""

import numpy as np

from frontend._arrays import Doubles, Floats
from frontend._errors import FrontendError


class FeatureError:
    """Per coefficient, the squared error over the squared reference, summed over all frames."""

    def __init__(self) -> None:
        self.utterances = 0
        self.frames = 0
        self._sums = np.zeros((2, 0))

    def add(self, key: str, reference: Floats, estimate: Floats) -> None:
        if reference.shape != estimate.shape:
            raise FrontendError(f"{key}: the shapes differ, {reference.shape} and {estimate.shape}")
        self.utterances += 1
        if not len(reference):
            return
        if not self.frames:
            self._sums = np.zeros((2, reference.shape[1]))
        elif reference.shape[1] != self._sums.shape[1]:
            raise FrontendError(
                f"{key}: {reference.shape[1]} columns, after utterances with {self._sums.shape[1]}"
            )
        exact = reference.astype(np.float64)
        self._sums += np.square([estimate - exact, exact]).sum(axis=1)
        self.frames += len(reference)

    @property
    def per_coefficient(self) -> Doubles:
        error, power = self._sums
        if not self.frames:
            raise FrontendError("there are no frames to compare")
        if not power.all():
            raise FrontendError(f"column {power.argmin()} of the reference is zero throughout")
        return np.asarray(error / power)

    @property
    def overall(self) -> float:
        return float(self.per_coefficient.mean())
