"""The output "voice": where the voice models' probability is read off, and how it is smoothed."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from frontend._arrays import Doubles, Floats
from frontend._errors import FrontendError
from frontend._options import Option, Settings, details, enhancement, flag, methods, pick
from frontend._plan import Analysis, Part, networks

FRAMES_PER_SECOND = 100
# How a plan gives the probability of a voice: beside its other output, there with the voice's share
# of the power too, or in that output's place.
Voice = Literal["beside", "with share", "alone"] | None
THRESHOLD = Option("threshold", float, 0.5, "A frame is speech from this probability up", 0, 1)
OPTIONS = (
    Option(
        "preset",
        str,
        "voice",
        "The model; voice-live answers sooner, and near hears no distant talker",
        choices=("voice", "voice-live", "near"),
    ),
    *details(*methods.AHEAD_OPTIONS, enhancement.DEREVERB, *enhancement.DEREVERB_OPTIONS),
)


class Smoothing(NamedTuple):
    """In the network's frames of 16 ms.

    Ahead of time it is two windows. The wide one ranks a pause within a turn above one between
    turns. The narrow one has most of the weight, so that a lone word passes the usual threshold.
    """

    wide_share: float
    live_frames: int  # The live form cannot look ahead, and takes so many frames...
    live_memory: float  # ...with this weight on the past at each.


_NARROW, _WIDE = 6, 64  # How far each window reaches each way.
_OF_DETECTOR = Smoothing(0.15, 1, 0)
_OF_DENOISER = Smoothing(0.45, 24, 0.8)  # Its last layers are less sure of each frame.


class Grid(NamedTuple):
    """Frames, in samples. A recording has one for each whole shift in its length plus `spare`."""

    first_centre: float
    shift: float
    spare: float


def even_grid(rate: float) -> Grid:
    shift = rate / FRAMES_PER_SECOND
    return Grid(shift / 2, shift, 0)


def grid_of(analysis: Analysis) -> Grid:
    length, shift = analysis.frame_length, analysis.frame_shift
    if analysis.snip_edges:
        return Grid(length / 2, shift, shift - length)
    return Grid(0, shift, 0) if analysis.centre_on_shifts else Grid(shift / 2, shift, shift // 2)


def resolve(given: Mapping[str, object]) -> Settings:
    """The enhancement settings of a detector."""
    settings = enhancement.resolve({"preset": "voice"} | pick(OPTIONS, given))
    if not networks.hears_voice(settings):
        raise FrontendError(
            f"{flag('learned_model', settings['learned_model'])} detects no voice; "
            f"train one with {flag('preset', 'voice')}"
        )
    return settings


def decide(probabilities: Floats, threshold: float = THRESHOLD.default) -> Floats:
    """As a vector of Kaldi's compute-vad."""
    return (probabilities.ravel() >= threshold).astype(np.float32)


def track(settings: Settings, rate: float, grid: Grid, voice: Voice) -> Part:
    """For cpp/voice_track.h."""
    own = _OF_DETECTOR if networks.is_detector(settings) else _OF_DENOISER
    if networks.looks_ahead(settings):
        narrow = np.pad(_window(_NARROW), _WIDE - _NARROW)
        weights = (1 - own.wide_share) * narrow + own.wide_share * _window(_WIDE)
        ahead = _WIDE
    else:
        weights, ahead = np.float_power(own.live_memory, np.arange(own.live_frames))[::-1], 0
    return {
        "hop": networks.transform_for(settings["suppress"], rate).analysis.frame_shift,
        **grid._asdict(),
        "weights": weights / weights.sum(),
        "ahead": ahead,
        "alone": voice == "alone",
        "with_share": voice == "with share",
    }


def _window(reach: int) -> Doubles:
    return np.hanning(2 * reach + 3)[1:-1] / (reach + 1)
