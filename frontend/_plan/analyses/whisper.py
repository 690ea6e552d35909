"""The log-mel features of Whisper (Radford et al.), as a setting of the engine."""

import math

import numpy as np

from frontend._arrays import Doubles
from frontend._errors import FrontendError
from frontend._formats.audio.samples import FULL_SCALE
from frontend._options import Option, Settings, by_name, flag
from frontend._plan import NO_TRANSFORM, Analysis
from frontend._plan.analyses import kaldi
from frontend._plan.post.steps import Layout

_RATE = 16000.0
OPTIONS = (
    Option("num_mel_bins", int, 80, "80, or 128 for large-v3 and turbo"),
    Option("sample_frequency", float, _RATE, "Must be 16000; other audio needs resampling"),
    *(by_name(kaldi.FRAMING)[name] for name in ("allow_downsample", "allow_upsample")),
)

_LENGTH, _SHIFT = 400, 160
# The engine stays on the 16-bit scale, which the methods expect. Whisper's samples are within ±1.
_UNIT_POWER = FULL_SCALE**2
_LEAST_POWER = 1e-10 * _UNIT_POWER
_LOG_RANGE = math.log(1e8)
_LOG_UNIT = math.log(1e4)  # Of the features: 40 dB.
# Slaney's mel scale is linear up to a knee, and logarithmic above it.
_KNEE_HERTZ, _KNEE_MEL = 1000.0, 15.0
_LOG_STEP_PER_MEL = math.log(6.4) / 27
# Keeps the 80 dB below the utterance's peak, and puts 1 at unit power.
_RESCALE = {
    "name": "whisper-scale",
    "range": _LOG_RANGE,
    # A gain comes after the analysis's floor, and can go below it.
    "least": math.log(_LEAST_POWER),
    "zero": math.log(_UNIT_POWER) - _LOG_UNIT,
    "scale": 1 / _LOG_UNIT,
}


def build(settings: Settings) -> tuple[Analysis, Layout]:
    rate, bands = settings["sample_frequency"], settings["num_mel_bins"]
    if rate != _RATE:
        raise FrontendError(
            f"{flag('sample_frequency')} is {rate:g}, but Whisper's is {_RATE:g}; to resample the "
            f"audio, set {flag('allow_downsample', True)} or {flag('allow_upsample', True)}"
        )
    if bands not in (80, 128):
        raise FrontendError(
            f"{flag('num_mel_bins')} is {bands}, but Whisper's models take 80 or 128"
        )
    if settings.get("compression") == "power":
        raise FrontendError(
            f"{flag('compression', 'power')} cannot replace the logarithm that Whisper takes"
        )
    analysis = Analysis(
        sample_frequency=rate,
        frame_length=_LENGTH,
        frame_shift=_SHIFT,
        fft_size=_LENGTH,
        snip_edges=False,
        centre_on_shifts=True,
        preemphasis=0.0,
        window=np.hanning(_LENGTH + 1)[:-1],
        use_power=True,
        filterbank=_filterbank(bands),
        band_floor=_LEAST_POWER,
        compress=True,
        transform=NO_TRANSFORM,
        energy_column=-1,
        raw_energy=True,
        energy_floor=kaldi.EPSILON,
        log_energy_floor=math.log(kaldi.EPSILON),
    )
    return analysis, Layout(None, [_RESCALE])


def _filterbank(bands: int) -> Doubles:
    """Triangles of unit area, straight in hertz, with corners evenly spaced in Slaney's mel."""
    top = _KNEE_MEL + math.log(_RATE / 2 / _KNEE_HERTZ) / _LOG_STEP_PER_MEL
    mel = np.linspace(0, top, bands + 2)
    edges = _KNEE_HERTZ * np.where(
        mel < _KNEE_MEL, mel / _KNEE_MEL, np.exp(_LOG_STEP_PER_MEL * (mel - _KNEE_MEL))
    )
    hertz = np.fft.rfftfreq(_LENGTH, 1 / _RATE)
    triangles = (edges[band : band + 3] for band in range(bands))
    return np.array([np.interp(hertz, at, [0, 2 / (at[2] - at[0]), 0]) for at in triangles])
