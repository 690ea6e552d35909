"""The active speech level of ITU-T P.56, method B: the mean power while someone is talking."""

import math

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.signal import lfilter

from frontend._arrays import Doubles
from frontend._errors import FrontendError

_TIME_CONSTANT = 0.03
_HANGOVER = 0.2
_MARGIN_DB = 15.9  # The level lies this far above the threshold that defines activity.


def active_power(samples: Doubles, rate: float) -> float:
    energy = float(np.square(samples).sum())
    if energy == 0:
        raise FrontendError("the audio is silent, so it has no speech level")
    decay = math.exp(-1 / (rate * _TIME_CONSTANT))
    envelope = np.abs(samples)
    for _ in range(2):
        envelope = lfilter([1 - decay], [1, -decay], envelope)
    span = math.ceil(_HANGOVER * rate) // 2
    held = np.sort(maximum_filter1d(envelope, 2 * span + 1, mode="constant", origin=span))

    # Thresholds double, as in the standard, but hang from the peak so that level does not matter.
    thresholds = held[-1] * 2.0 ** np.arange(-20, 1)
    levels_db = 10 * np.log10(energy / (len(held) - np.searchsorted(held, thresholds)))
    excess = levels_db - 20 * np.log10(thresholds) - _MARGIN_DB
    if not (crossings := np.flatnonzero((excess[:-1] > 0) & (excess[1:] <= 0))).size:
        return energy / len(samples)  # Clicks, or too short for the envelope to rise.
    pair = slice(crossings[0], crossings[0] + 2)
    return float(10 ** (np.interp(0, -excess[pair], levels_db[pair]) / 10))
