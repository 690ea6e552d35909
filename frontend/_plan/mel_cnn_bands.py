"""The network's own mel bands. They are fixed in hertz, so that one model serves every analysis."""

import numpy as np

from frontend._arrays import Doubles
from frontend._errors import FrontendError
from frontend._models.mel_cnn.design import BANDS
from frontend._plan import Analysis
from frontend._plan.analyses import dsp

RATE = 16000  # The lowest at which they all exist.
EDGES = dsp.mel_edges(20, RATE / 2, BANDS)
CENTRES = dsp.to_hertz(EDGES[1:-1])
PREEMPHASIS = 0.97

# What training covers.
LEAST_RATE = 8000
SHIFTS_MS = (8.0, 12.5)
LENGTHS_MS = (20.0, 40.0)


def present(rate: float) -> int:
    """How many of the bands have their centre below the Nyquist frequency."""
    return int((rate / 2 > CENTRES).sum())


def emphasis(hertz: Doubles, coefficient: float = PREEMPHASIS, rate: float = RATE) -> Doubles:
    """The gain of pre-emphasis, in power."""
    return 1 + coefficient**2 - 2 * coefficient * np.cos(2 * np.pi * hertz / rate)


def filterbank(analysis: Analysis) -> Doubles:
    """Bands x bins. Any rate, FFT size and pre-emphasis gives the same shape of spectrum."""
    _check(analysis)
    rate = analysis.sample_frequency
    count = present(rate)
    weights = dsp.triangles(EDGES, analysis.bin_frequencies)[:count]
    edges, centres = dsp.to_hertz(EDGES), CENTRES[:count]
    widths = (edges[2:] - edges[:-2])[:count] / (edges[2] - edges[0])
    tilt = emphasis(centres) / emphasis(centres, analysis.preemphasis, rate)
    return weights * (widths * tilt / weights.sum(axis=1))[:, None]


def shares(analysis: Analysis) -> Doubles:
    """The analysis's bands x ours: the weight of each of our powers in each of its bands.

    The outermost of ours stand in for all that lies beyond them.
    """
    centres = EDGES[1:-1][: present(analysis.sample_frequency)]
    spread = dsp.interpolation(centres, analysis.bin_frequencies)
    if analysis.filterbank.size:
        spread = analysis.filterbank @ spread
    # A band's power over its summed weights is the power of a typical bin in it.
    return spread / filterbank(analysis).sum(axis=1)


def _check(analysis: Analysis) -> None:
    rate = analysis.sample_frequency
    if rate < LEAST_RATE:
        raise FrontendError(f"the mel CNN needs {LEAST_RATE} Hz or more, not {rate:g}")
    for name, samples, (low, high) in (
        ("shift", analysis.frame_shift, SHIFTS_MS),
        ("length", analysis.frame_length, LENGTHS_MS),
    ):
        if not low * rate / 1000 - 1 < samples <= high * rate / 1000:
            raise FrontendError(
                f"the mel CNN needs a frame {name} of {low:g} to {high:g} ms, "
                f"not {1000 * samples / rate:g}"
            )
