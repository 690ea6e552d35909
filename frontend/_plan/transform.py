"""The short-time transforms in which audio is denoised."""

from typing import NamedTuple

import numpy as np

from frontend._arrays import Doubles
from frontend._errors import FrontendError
from frontend._limits import LEAST_RATE
from frontend._plan import NO_FILTERBANK, NO_TRANSFORM, Analysis, Part, check_fft_size
from frontend._plan.analyses import dsp

_LENGTH_MS, _SHIFT_MS = 25, 10  # Those for which the methods' constants were chosen.
_MELS_PER_BAND = 92  # Kaldi's 23 bands at 8 kHz, and more of that width at higher rates.
_QUICK_FACTORS = (2, 3, 5, 7)


class Transform(NamedTuple):
    analysis: Analysis
    spread: Doubles | None  # Bins x bands: how the bands' gains reach each bin. Rows sum to 1.

    def audio_output(self) -> Part:
        window = synthesis_window(self.analysis.window, self.analysis.frame_shift)
        return {"name": "audio", "window": window, "spread": self.spread}


def per_bin(rate: float) -> Transform:
    check_rate(rate)
    length = int(rate * _LENGTH_MS / 1000)
    size = dsp.next_power_of_two(length)
    check_fft_size(size)
    analysis = covering(rate, sine_window(length) ** 2, int(rate * _SHIFT_MS / 1000), size)
    return Transform(analysis, None)


def per_mel_band(rate: float) -> Transform:
    """For methods that work on mel bands. Their gains are interpolated between the centres."""
    analysis = per_bin(rate).analysis
    edges = dsp.mel_edges(20, rate / 2, round(float(dsp.to_mel(rate / 2)) / _MELS_PER_BAND))
    hertz = analysis.bin_frequencies
    return Transform(
        analysis._replace(filterbank=dsp.triangles(edges, hertz)),
        dsp.interpolation(edges[1:-1], hertz),
    )


def check_rate(rate: float) -> None:
    if rate < LEAST_RATE:
        raise FrontendError(f"denoising needs audio of {LEAST_RATE} Hz or more, not {rate:g}")


def sine_window(length: int) -> Doubles:
    return np.sin(np.pi * (np.arange(length) + 0.5) / length)


def synthesis_window(window: Doubles, shift: int) -> Doubles:
    """With it, the overlapping frames sum to the signal."""
    phase = np.arange(len(window)) % shift
    return window / np.bincount(phase, window**2)[phase]


def covering(rate: float, window: Doubles, shift: int, size: int) -> Analysis:
    """Bare spectra, of frames that cover the whole signal."""
    return Analysis(
        sample_frequency=rate,
        frame_length=len(window),
        frame_shift=shift,
        fft_size=size,
        window=window,
        preemphasis=0.0,
        use_power=True,
        filterbank=NO_FILTERBANK,
        band_floor=1.0,
        compress=True,
        transform=NO_TRANSFORM,
        energy_column=-1,
        raw_energy=True,
        energy_floor=1.0,
        log_energy_floor=0.0,
        snip_edges=False,
        cover_edges=True,
    )


def quick_size_near(wanted: float) -> int:
    """One with no prime factor above 7. From 128 up, it is within 3% of what is wanted."""
    middle = round(wanted)
    nearest_first = sorted(range(middle // 2, 2 * middle), key=lambda size: abs(size - middle))
    return next(filter(_is_quick, nearest_first))


def _is_quick(size: int) -> bool:
    for factor in _QUICK_FACTORS:
        while size % factor == 0:
            size //= factor
    return size == 1
