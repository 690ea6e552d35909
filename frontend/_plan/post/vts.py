"""Vector Taylor series compensation: a mixture of clean speech, moved to each utterance's noise.

In a log band, noisy = ln(exp(clean) + exp(noise)). Expanded to first order about each component's
mean, that makes the noisy features a Gaussian mixture too. The noise is one Gaussian per utterance,
started from the quietest frames, and its mean is refined by EM.
"""

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from frontend._arrays import Doubles, Floats
from frontend._errors import FrontendError
from frontend._models.mapping.mixture import Mixture
from frontend._models.mapping.model_file import Model

_ORDERS = 3  # Statics, deltas and accelerations.
_QUIET_SHARE = 0.2
_EM_PASSES = 2
_LEAST_VARIANCE = 0.01  # As a share of the speech's, for noise seen in few frames or none.
_BLOCK = 2048


class Vts:
    def __init__(self, model: Model) -> None:
        self._clean = model.mixture
        self._to_cepstra = model.arrays["cepstra"].astype(np.float64)
        self._to_bands = np.linalg.pinv(self._to_cepstra)
        self._exponent = float(model.arrays["exponent"])
        self._statics = len(self._to_cepstra)
        # Row m is band m's part in the Jacobian, so that a whole mixture's are one matrix product.
        parts = np.einsum("im,mj->mij", self._to_cepstra, self._to_bands)
        self._jacobian_parts = parts.reshape(len(parts), -1)

    def __call__(self, features: Floats) -> Floats:
        with np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError):
            if np.isfinite(estimate := self._estimate(features)).all():
                return estimate
        raise FrontendError("the features lie too far from those that the mapping knows")

    def _estimate(self, features: Floats) -> Floats:
        level = features[:, : self._statics] @ self._to_bands.sum(axis=0)
        quietest = np.argsort(level, kind="stable")[: math.ceil(_QUIET_SHARE * len(features))]
        quiet = features[quietest].astype(np.float64)
        floor = _LEAST_VARIANCE * self._clean.weights @ self._clean.variances
        mean = quiet[:, : self._statics].mean(axis=0)
        variance = np.maximum(quiet.var(axis=0), floor)

        for _ in range(_EM_PASSES):
            noisy, jacobians = self._move(mean, variance)
            mean = mean + self._mean_step(features, noisy, jacobians, variance)
        noisy, _ = self._move(mean, variance)
        shifts = noisy.means - self._clean.means
        estimates = [block - posteriors @ shifts for block, posteriors in _blocks(features, noisy)]
        return np.concatenate(estimates).astype(np.float32)

    def _move(self, mean: Doubles, variance: Doubles) -> tuple[Mixture, Doubles]:
        """The noisy mixture, and each component's Jacobian with respect to the noise."""
        weights, means, variances = self._clean
        statics = self._statics
        shape = (len(weights), _ORDERS, statics)
        means, variances = means.reshape(shape), variances.reshape(shape)
        excess = self._exponent * (mean - means[:, 0]) @ self._to_bands.T
        lift = np.logaddexp(0, excess)
        of_noise = (np.exp(excess - lift) @ self._jacobian_parts).reshape(-1, statics, statics)
        of_speech = (np.eye(statics) - of_noise).transpose(0, 2, 1)

        moved = means @ of_speech  # The noise's deltas average zero.
        moved[:, 0] = means[:, 0] + lift @ self._to_cepstra.T / self._exponent
        spread = (
            variances @ of_speech**2
            + variance.reshape(shape[1:]) @ of_noise.transpose(0, 2, 1) ** 2
        )
        return Mixture(weights, *(x.reshape(len(weights), -1) for x in (moved, spread))), of_noise

    def _mean_step(
        self, features: Floats, noisy: Mixture, jacobians: Doubles, variance: Doubles
    ) -> Doubles:
        statics = slice(self._statics)
        counts, sums = np.zeros(len(jacobians)), np.zeros(jacobians.shape[:2])
        for block, posteriors in _blocks(features, noisy):
            counts += posteriors.sum(axis=0)
            sums += posteriors.T @ block[:, statics]
        residuals = sums - counts[:, None] * noisy.means[:, statics]
        weighted = (jacobians / noisy.variances[:, statics, None]).reshape(-1, self._statics)
        curvature = weighted.T @ (counts[:, None, None] * jacobians).reshape(-1, self._statics)
        # Where speech hides the noise, the data say nothing, and this keeps the step small.
        curvature += np.diag(1 / variance[statics])
        return np.asarray(np.linalg.solve(curvature, weighted.T @ residuals.ravel()), np.float64)


def _blocks(features: Floats, mixture: Mixture) -> Iterator[tuple[Doubles, Doubles]]:
    for start in range(0, len(features), _BLOCK):
        block = features[start : start + _BLOCK].astype(np.float64)
        yield block, mixture.posteriors(block)
