"""The sum of two channels. While they are linked, it is in phase and as loud as the louder.

It is for audio that stays within the full scale.
"""

import numpy as np

from ..channel_match import BATCH, Match

SETTINGS = {"suppress": "none", "mono": True}


def spoil(samples):
    """The second channel is at first unrelated, and then in opposite phase."""
    half = len(samples) // 2
    hiss = np.random.default_rng(3).integers(-900, 900, half, samples.dtype)
    return np.c_[samples[:, 0], np.r_[hiss, samples[half:, 1] // -2]]


def run(samples, rate, settings):
    match = Match(samples, rate)
    step, links = BATCH * match.hop, list(match.links())
    mixed, weights = [], 0
    for start, link in zip(range(0, len(samples), step), [*links, links[-1]], strict=True):
        (is_linked, sign), block = link, samples[start : start + step]
        powers = np.sum(np.c_[block, block @ [1, sign]] ** 2, 0)
        gain = min(1, np.sqrt(powers[:2].max() / powers[2])) if is_linked else 1
        wanted = gain * np.array([1, sign])
        share = np.minimum(1, 4 * np.arange(1, len(block) + 1) / step)[:, None] if start else 1
        mixed.append(np.sum(block * (share * wanted + (1 - share) * weights), 1))
        weights = wanted
    return np.concatenate(mixed)[:, None]
