"""The posterior mean by dense integration of the Laplace transform L of Y, with no gamma model:

ln Y = integral of (exp(-t) - exp(-tY)) / t, and
Y^b = 1 + b / Gamma(1 - b) * integral of (exp(-t) - exp(-tY)) / t^(1 + b).
"""

import numpy as np
from scipy.special import gamma

from ..snr import decision_directed

STEP = 0.25
T = np.exp(np.arange(-14, 24, STEP))


def log_gain(spectra, power_exponent=0, **options):
    snr, beta = decision_directed(spectra.power, **options), power_exponent
    estimates = []
    for w in spectra.weights:
        a, b = (w * snr.squared_mean)[:, w > 0, None], (w * snr.variance)[:, w > 0, None]
        m = (a + b).sum(axis=1, keepdims=True)
        a, b = a / m, b / m
        laplace = np.exp(-(T * a / (1 + T * b) + np.log1p(T * b)).sum(axis=1))
        integral = STEP * ((np.exp(-T) - laplace) / T**beta).sum(axis=1)
        shortfall = np.log1p(beta / gamma(1 - beta) * integral) / beta if beta else integral
        estimates.append(np.log(m.ravel()) + shortfall)
    return np.transpose(estimates) - np.log(spectra.band_power)
