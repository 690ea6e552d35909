"""Each channel under its own gains. The methods have twins of their own."""

import numpy as np

from ..synthesis import denoise

SETTINGS = {"suppress": "lsa"}


def run(samples, rate, settings):
    return np.stack([denoise(channel, rate, settings["suppress"]) for channel in samples.T], 1)
