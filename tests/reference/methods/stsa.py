"""Ephraim and Malah's own form, in Bessel functions."""

import numpy as np
from scipy.special import i0e, i1e

from ..snr import decision_directed


def log_gain(spectra, **options):
    snr = decision_directed(spectra.power, **options)
    v = snr.g * snr.zeta
    bessel = (1 + v) * i0e(v / 2) + v * i1e(v / 2)
    return spectra.band_log_gain(np.sqrt(np.pi * v) / (2 * snr.zeta) * bessel)
