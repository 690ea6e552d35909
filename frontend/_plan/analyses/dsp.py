"""The windows, filters and transforms that the analyses have in common."""

import numpy as np
from numpy.typing import ArrayLike

from frontend._arrays import Doubles


def next_power_of_two(count: int) -> int:
    return 1 << (count - 1).bit_length()


def to_mel(hertz: ArrayLike) -> Doubles:
    return 1127 * np.log1p(np.asarray(hertz, np.float64) / 700)


def to_hertz(mel: Doubles) -> Doubles:
    return 700 * np.expm1(mel / 1127)


def mel_edges(low: float, high: float, bands: int) -> Doubles:
    """The bands' centres, between two outer edges, evenly spaced in mel."""
    return np.linspace(float(to_mel(low)), float(to_mel(high)), bands + 2)


def warp_edges(edges: Doubles, corners: list[float], warped_corners: list[float]) -> Doubles:
    """Moves mel edges along a polyline that is given in hertz."""
    return to_mel(np.interp(to_hertz(edges), corners, warped_corners))


def triangles(edges: Doubles, bin_frequencies: Doubles) -> Doubles:
    """Weights, bands x bins, that rise and fall linearly in mel between successive edges."""
    mel = to_mel(bin_frequencies)
    left, centre, right = edges[:-2, None], edges[1:-1, None], edges[2:, None]
    return np.maximum(
        0, np.minimum((mel - left) / (centre - left), (right - mel) / (right - centre))
    )


def interpolation(centres: Doubles, bin_frequencies: Doubles) -> Doubles:
    """Weights, bins x bands, that interpolate between mel centres and hold the outermost beyond."""
    mel = to_mel(bin_frequencies)
    return np.array([np.interp(mel, centres, row) for row in np.eye(len(centres))]).T


def equal_loudness(hertz: Doubles) -> Doubles:
    """Hermansky's curve of the ear's sensitivity, in power."""
    square = hertz**2
    return (square / (square + 1.6e5)) ** 2 * (square + 1.44e6) / (square + 9.61e6)


def cosines(coefficients: int, bands: int) -> Doubles:
    """The first rows of a DCT-II, unscaled."""
    return np.cos(np.pi / bands * np.outer(np.arange(coefficients), np.arange(bands) + 0.5))


def lifter(coefficients: int, length: float) -> Doubles:
    """A column of factors, from c0 on."""
    if length == 0:
        return np.ones((coefficients, 1))
    factors: Doubles = 1 + length / 2 * np.sin(np.pi * np.arange(coefficients) / length)
    return factors[:, None]
