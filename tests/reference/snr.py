"""The a priori SNR and the posterior of each clean coefficient (Jensen and Tan, 16 to 20)."""

from typing import NamedTuple

import numpy as np
from scipy.special import exp1

from .trackers import track


class Snr(NamedTuple):
    power: np.ndarray
    noise: np.ndarray
    xi: np.ndarray
    zeta: np.ndarray

    @property
    def g(self):
        return self.xi / (1 + self.xi)

    @property
    def squared_mean(self):
        return self.g**2 * self.power

    @property
    def variance(self):
        return self.g * self.noise


def decision_directed(
    power,
    noise="lead-in",
    gain=None,
    prior_smoothing=0.98,
    prior_floor_db=-15,
    prior_feedback="power",
    **options,
):
    """`gain(xi, zeta)` gives the amplitude that Ephraim and Malah would feed back."""
    estimate = track(power, noise, **options)
    zeta = power / estimate
    floor = 10 ** (prior_floor_db / 10)
    xi = [np.maximum(zeta[0], floor)]
    for m in range(1, len(power)):
        x, z = xi[-1], zeta[m - 1]
        a_squared = (x / (1 + x)) ** 2 * (1 + (1 + x) / (x * z)) * power[m - 1]
        if prior_feedback == "amplitude":
            a_squared = gain(x, z) ** 2 * power[m - 1]
        directed = prior_smoothing * a_squared / estimate[m] + (1 - prior_smoothing) * (zeta[m] - 1)
        xi.append(np.maximum(directed, floor))
    return Snr(power, estimate, np.array(xi), zeta)


def lsa_gain(xi, zeta):
    return xi / (1 + xi) * np.exp(exp1(xi / (1 + xi) * zeta) / 2)
