from ..snr import decision_directed


def wiener_gain(xi, zeta=None):
    return xi / (1 + xi)


def log_gain(spectra, **options):
    return spectra.band_log_gain(decision_directed(spectra.power, gain=wiener_gain, **options).g)
