"""The front end of ETSI ES 201 108, known as WI007, as a setting of the engine."""

import math

import numpy as np

from frontend._arrays import Doubles
from frontend._errors import FrontendError
from frontend._options import Option, Settings
from frontend._plan import Analysis
from frontend._plan.analyses import dsp
from frontend._plan.post.steps import Layout

USE_POWER = Option("use_power", bool, False, "Sum powers, as Jensen and Tan do, not magnitudes")
OPTIONS = (
    Option("sample_frequency", float, 16000.0, "8000, 11000 or 16000"),
    Option("c0", bool, True, "Put C0 after c1 to c12"),
    Option("log_energy", bool, True, "Put the log energy last"),
    USE_POWER,
)

_SIZES = {8000: (200, 80, 256), 11000: (256, 110, 256), 16000: (400, 160, 512)}
_BANDS = 23
_CEPSTRA = 12
_LOWEST_HERTZ = 64
_LOG_FLOOR = -50.0


def build(settings: Settings) -> tuple[Analysis, Layout]:
    rate = settings["sample_frequency"]
    if rate not in _SIZES:
        raise FrontendError(f"ETSI's front end takes 8000, 11000 or 16000 Hz, not {rate:g}")
    length, shift, fft_size = _SIZES[rate]
    coefficients = _CEPSTRA + settings["c0"]
    analysis = Analysis(
        sample_frequency=rate,
        frame_length=length,
        frame_shift=shift,
        fft_size=fft_size,
        offset_pole=0.999,
        preemphasis=0.97,
        continuous_preemphasis=True,
        window=np.hamming(length),
        use_power=settings["use_power"],
        filterbank=_filterbank(rate, fft_size),
        band_floor=math.exp(_LOG_FLOOR),
        compress=True,
        transform=np.roll(dsp.cosines(_CEPSTRA + 1, _BANDS), -1, axis=0)[:coefficients],
        energy_column=coefficients if settings["log_energy"] else -1,
        raw_energy=True,
        energy_floor=math.exp(_LOG_FLOOR),
        log_energy_floor=_LOG_FLOOR,
    )
    last = coefficients + settings["log_energy"] - 1
    return analysis, Layout(last if last >= _CEPSTRA else None)


def _filterbank(rate: float, fft_size: int) -> Doubles:
    """Triangles over whole bins, each reaching zero one bin beyond its neighbours' centres."""
    hertz = dsp.to_hertz(dsp.mel_edges(_LOWEST_HERTZ, rate / 2, _BANDS))
    centres = np.floor(fft_size * hertz / rate + 0.5)
    bins = np.arange(fft_size // 2 + 1)
    corners = zip(centres[:-2] - 1, centres[1:-1], centres[2:] + 1, strict=True)
    return np.array([np.interp(bins, triangle, [0, 1, 0]) for triangle in corners])
