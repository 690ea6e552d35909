"""The output "voice": where the voice models' probability is read off, and how it is smoothed."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from frontend._arrays import Floats
from frontend._enhance import arrays, methods
from frontend._enhance import options as enhancement
from frontend._errors import FrontendError
from frontend._options import Option, Settings, details, flag, pick
from frontend._plan import Analysis, Part

FRAMES_PER_SECOND = 100
LISTENS = {"listens": True, "link_channels": True}  # For the stage that denoises.
THRESHOLD = Option("threshold", float, 0.5, "A frame is speech from this probability up", 0, 1)
OPTIONS = (
    Option(
        "preset",
        str,
        "voice",
        "The model; voice-live answers sooner",
        choices=("voice", "voice-live"),
    ),
    *details(*methods.AHEAD_OPTIONS, arrays.DEREVERB, *arrays.DEREVERB_OPTIONS),
)
# In the network's frames of 16 ms, each way. More ranks frames better, but loses short words.
_REACH = 24
_LIVE_MEMORY = 0.8  # The live form cannot look ahead. This is the weight of the past, per frame.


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
    if not methods.hears_voice(settings):
        raise FrontendError(
            f"{flag('learned_model', settings['learned_model'])} detects no voice; "
            f"train one with {flag('preset', 'voice')}"
        )
    return settings


def decide(probabilities: Floats, threshold: float = THRESHOLD.default) -> Floats:
    """As a vector of Kaldi's compute-vad."""
    return (probabilities.ravel() >= threshold).astype(np.float32)


def track(
    settings: Settings, rate: float, grid: Grid, *, alone: bool = False, with_share: bool = False
) -> Part:
    """For cpp/voice_track.h."""
    if methods.looks_ahead(settings):
        weights, ahead = np.hanning(2 * _REACH + 3)[1:-1], _REACH
    else:
        weights, ahead = np.float_power(_LIVE_MEMORY, np.arange(_REACH))[::-1], 0
    return {
        "hop": methods.transform_for(settings["suppress"], rate).analysis.frame_shift,
        **grid._asdict(),
        "weights": weights / weights.sum(),
        "ahead": ahead,
        "alone": alone,
        "with_share": with_share,
    }
