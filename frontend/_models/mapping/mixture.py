"""A mixture of diagonal Gaussians."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Mixture(NamedTuple):
    weights: NDArray[Any]
    means: NDArray[Any]  # components x dimensions
    variances: NDArray[Any]

    @property
    def log_scales(self) -> NDArray[Any]:
        return np.log(self.weights) - 0.5 * np.log(self.variances).sum(axis=1)

    def posteriors(self, points: NDArray[Any]) -> NDArray[Any]:
        """points x components, in the points' own precision."""
        # The square is expanded so that it is one matrix product. Centring keeps that accurate.
        centre = (self.weights @ self.means).astype(points.dtype)
        means, points = self.means - centre, points - centre
        constants = self.log_scales - 0.5 * (means**2 / self.variances).sum(axis=1)
        factors = np.c_[constants, means / self.variances, -0.5 / self.variances]
        terms = np.concatenate((np.ones_like(points[:, :1]), points, points**2), axis=1)
        scores = terms @ factors.T.astype(points.dtype)
        scores -= scores.max(axis=1, keepdims=True)
        # The floor keeps denormal numbers, which are very slow, out of later products.
        np.exp(np.maximum(scores, -40, out=scores), out=scores)
        scores /= scores.sum(axis=1, keepdims=True)
        return scores
