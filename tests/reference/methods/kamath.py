import numpy as np

from ..trackers import track
from .berouti import factor


def log_gain(
    spectra,
    noise="lead-in",
    kamath_bands=4,
    kamath_low=1,
    kamath_middle=2.5,
    kamath_top=1.5,
    kamath_floor=0.002,
    **options,
):
    power = spectra.power
    cuts = [band * (power.shape[1] - 1) // kamath_bands for band in range(1, kamath_bands)]
    weights = [kamath_low, *[kamath_middle] * (kamath_bands - 2), kamath_top]
    bands = zip(
        np.hsplit(power, cuts),
        np.hsplit(track(power, noise, **options), cuts),
        weights,
        strict=True,
    )
    enhanced = [
        np.maximum(p - weight * factor(p, n, **options) * n, kamath_floor * p)
        for p, n, weight in bands
    ]
    return spectra.band_log_gain(np.sqrt(np.hstack(enhanced) / power))
