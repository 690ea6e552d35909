"""The parameters of the audio stages for rooms and arrays of microphones."""

from collections.abc import Sequence

import numpy as np

from frontend._arrays import Doubles
from frontend._options import Settings
from frontend._plan import Part, check_fft_size, transform

_OVERLAP = 4  # Frames that hold each sample.

_ALIGN_BLOCK_SECONDS = 4
_MOST_LAG_SECONDS = 2.05

_DEREVERB_SHIFT_SECONDS = 0.008
_LAGS_IN_BLOCK = 7  # A shorter block looks for shorter lags, and so waits less.
# By the number of channels, from one. The work grows as the square of taps times channels.
_TAPS = (30, 10, 10, 10, 10, 10, 10, 10, 9, 8, 7, 6, 6, 5, 5, 5)  # As Kaldi's recipes, up to eight.
_TAPS_FOR_BEAMFORMING = (30, 20, 15, 12, 9, 8, 7, 6, 5, 5, 4, 4, 4, 4, 3, 3)
_FRAMES_PER_WEIGHT = 4

_BEAMFORM_SHIFT_SECONDS = 0.016
_SEGMENT_FRAMES = 16
_REACH_SEGMENTS = 6  # A second and a half each way. More did no better.


def align(
    detector: Sequence[Part],
    microphones: Sequence[int],
    rate: float,
    block: float = _ALIGN_BLOCK_SECONDS,
    reach: float = _MOST_LAG_SECONDS,
) -> Part:
    """`detector` are the stages that hear a voice. Without them, no channel is left out."""
    return {
        "rate": float(rate),
        "block": block,
        "reach": reach,
        "detector": detector,
        "microphones": [{"channel": channel} for channel in microphones],
    }


def dereverberate(settings: Settings, rate: float, *, beamforms: bool) -> Part:
    shift = _shift(rate, _DEREVERB_SHIFT_SECONDS)
    usual_taps = _TAPS_FOR_BEAMFORMING if beamforms else _TAPS
    reach = min(_MOST_LAG_SECONDS, settings["dereverb_block"] / _LAGS_IN_BLOCK)
    return {
        **_frames(np.blackman(_OVERLAP * shift + 1)[:-1], shift),  # As nara_wpe's.
        "block": round(settings["dereverb_block"] * rate / shift),
        "taps": np.full(len(usual_taps), settings.get("dereverb_taps", usual_taps)),
        "delay": settings["dereverb_delay"],
        "iterations": settings["dereverb_iterations"],
        "frames_per_weight": _FRAMES_PER_WEIGHT,
        "reach": None if beamforms else round(reach * rate / shift),  # Or else they are aligned.
        "rate": float(rate),
    }


def beamform(denoiser: Sequence[Part], rate: float) -> Part:
    """`denoiser` are the stages that tell it speech from noise."""
    shift = _shift(rate, _BEAMFORM_SHIFT_SECONDS)
    return {
        **_frames(transform.sine_window(_OVERLAP * shift) ** 2, shift),
        "segment": _SEGMENT_FRAMES,
        "reach": _REACH_SEGMENTS,
        "denoiser": denoiser,
    }


def _shift(rate: float, seconds: float) -> int:
    transform.check_rate(rate)
    shift = transform.quick_size_near(rate * seconds)
    check_fft_size(_OVERLAP * shift)
    return shift


def _frames(window: Doubles, shift: int) -> Part:
    return {
        "window": window,
        "synthesis": transform.synthesis_window(window, shift),
        "shift": shift,
    }
