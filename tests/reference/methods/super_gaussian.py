import numpy as np
from scipy.special import gamma, hyp1f1

from ..snr import decision_directed


def log_gain(spectra, prior_shape=0.45, **options):
    snr, nu = decision_directed(spectra.power, **options), prior_shape
    g = snr.xi / (nu + snr.xi)
    v = g * snr.zeta
    kummer = hyp1f1(0.5 - nu, 1, -v) / hyp1f1(1 - nu, 1, -v)
    return spectra.band_log_gain(g * gamma(nu + 0.5) / (gamma(nu) * np.sqrt(v)) * kummer)
