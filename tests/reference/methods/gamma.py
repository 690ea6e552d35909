import numpy as np
from scipy.special import digamma, poch

from ..snr import decision_directed


def log_gain(spectra, power_exponent=None, **options):
    snr, w, beta = decision_directed(spectra.power, **options), spectra.weights.T, power_exponent
    m = (snr.squared_mean + snr.variance) @ w
    alpha = m**2 / ((snr.variance**2 + 2 * snr.squared_mean * snr.variance) @ w**2)
    moment = np.log(poch(alpha, beta)) / beta if beta else digamma(alpha)
    return np.log(m) + moment - np.log(alpha) - np.log(spectra.band_power)
