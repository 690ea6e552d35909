"""Each channel at the first one's timing, or silent if it does not match that one.

It is for a recording of one block, whose first channel is a working microphone.
"""

import numpy as np

from ..channel_match import Match

SETTINGS = {"suppress": "none"}


def spoil(samples):
    hiss = np.random.default_rng(3).integers(-900, 900, len(samples), samples.dtype)
    return np.c_[samples[:, 0], hiss, np.roll(samples[:, 2], 2777)]


def run(samples, rate, settings):
    match = Match(samples, rate)
    result = np.zeros(samples.shape)
    padded = np.pad(samples, ((3 * rate, 3 * rate), (0, 0)))
    for channel in range(samples.shape[1]):
        if (lag := match.lag(0, channel, reach=68)) is not None:
            shift = lag if abs(lag) > 0.004 * rate else 0
            result[:, channel] = padded[3 * rate + shift :][: len(samples), channel]
    return result
