"""The active speech level of ITU-T P.56, method B: the mean power while someone is talking."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d
from scipy.signal import lfilter

from frontend._arrays import Doubles
from frontend._errors import FrontendError

BLOCK = 1 << 20  # Samples at a time, so that a long recording is not copied over and over.
_TIME_CONSTANT = 0.03
_HANGOVER = 0.2
_MARGIN_DB = 15.9  # The level lies this far above the threshold that defines activity.


def active_power(samples: NDArray[Any], rate: float) -> float:
    energy = float(np.square(samples, dtype=np.float64).sum())
    if energy == 0:
        raise FrontendError("the audio is silent, so it has no speech level")
    envelope = _envelope(samples, rate)
    # Thresholds double, as in the standard, but hang from the peak so that level does not matter.
    thresholds = envelope.max() * 2.0 ** np.arange(-20, 1)
    span = math.ceil(_HANGOVER * rate) // 2
    active = np.zeros(len(thresholds), np.int64)
    for start in range(0, len(envelope), BLOCK):
        past = min(start, 2 * span)
        block = envelope[start - past : start + BLOCK]
        held = np.sort(maximum_filter1d(block, 2 * span + 1, mode="constant", origin=span)[past:])
        active += len(held) - np.searchsorted(held, thresholds)

    levels_db = 10 * np.log10(energy / active)
    excess = levels_db - 20 * np.log10(thresholds) - _MARGIN_DB
    if not (crossings := np.flatnonzero((excess[:-1] > 0) & (excess[1:] <= 0))).size:
        return energy / len(samples)  # Clicks, or too short for the envelope to rise.
    pair = slice(crossings[0], crossings[0] + 2)
    return float(10 ** (np.interp(0, -excess[pair], levels_db[pair]) / 10))


def _envelope(samples: NDArray[Any], rate: float) -> Doubles:
    decay = math.exp(-1 / (rate * _TIME_CONSTANT))
    envelope = np.abs(samples, dtype=np.float64)
    for _ in range(2):
        state = np.zeros(1)
        for start in range(0, len(envelope), BLOCK):
            block = envelope[start : start + BLOCK]
            block[:], state = lfilter([1 - decay], [1, -decay], block, zi=state)
    return envelope
