from ..snr import decision_directed
from .wiener import wiener_gain


def second_gain(xi, zeta):
    return wiener_gain(wiener_gain(xi) ** 2 * zeta)


def log_gain(spectra, **options):
    snr = decision_directed(spectra.power, gain=second_gain, **options)
    return spectra.band_log_gain(second_gain(snr.xi, snr.zeta))
