"""The log-mel features of Whisper (Radford et al.), as a setting of the engine."""

import math

import numpy as np

from frontend._analysis import kaldi
from frontend._arrays import Doubles, Floats
from frontend._audio.samples import FULL_SCALE
from frontend._errors import FrontendError
from frontend._options import Option, Settings, by_name
from frontend._plan import NO_TRANSFORM, Analysis
from frontend._post.steps import Layout
from frontend._post.streaming import Step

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


class _Rescale(Step):
    """Keeps the 80 dB below the utterance's peak, and puts 1 at unit power."""

    def __call__(self, features: Floats) -> Floats:
        # A gain comes after the engine's floor, and can take a band below it.
        floor = max(float(features.max()) - _LOG_RANGE, math.log(_LEAST_POWER))
        result = features.clip(floor, math.inf)  # NumPy's maximum is slow with a scalar.
        result -= math.log(_UNIT_POWER) - _LOG_UNIT
        result *= 1 / _LOG_UNIT
        return result


def build(settings: Settings) -> tuple[Analysis, Layout]:
    rate, bands = settings["sample_frequency"], settings["num_mel_bins"]
    if rate != _RATE:
        raise FrontendError(
            f"--sample-frequency is {rate:g}, but Whisper's is {_RATE:g}; to resample the audio, "
            "set --allow-downsample=true or --allow-upsample=true"
        )
    if bands not in (80, 128):
        raise FrontendError(f"--num-mel-bins is {bands}, but Whisper's models take 80 or 128")
    if settings.get("compression") == "power":
        raise FrontendError("--compression=power cannot replace the logarithm that Whisper takes")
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
    return analysis, Layout(None, (_Rescale(),))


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
