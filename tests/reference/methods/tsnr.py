from ..snr import decision_directed


def second_gain(snr):
    xi = snr.g**2 * snr.zeta
    return xi / (1 + xi)


def log_gain(spectra, **options):
    return spectra.band_log_gain(second_gain(decision_directed(spectra.power, **options)))
