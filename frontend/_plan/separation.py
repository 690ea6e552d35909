"""The plans for separating talkers. Those on either side of it are the beamformer's."""

from typing import NamedTuple

import numpy as np

from frontend._options import Settings, audio
from frontend._plan import Part, Plan, arrays, transform
from frontend._plan import audio as audio_plans

_BAND_HZ = 250, 6400  # Below it all places sound alike, and above it there is little speech.
_ITERATIONS = 6
_UNLABELLED = 0.05
_MASK_FLOOR = 0.3


class Plans(NamedTuple):
    """In the order of their use. All but the first are at the rate of the result."""

    ahead: Plan  # It resamples and aligns the channels.
    dereverberation: Plan
    hearing: Plan  # What is speech, and the probability of a voice.
    kernels: Part  # For cpp/talkers.
    after: Plan  # For each track.


def plans(settings: Settings, rate: float) -> Plans:
    own = settings.get("resample", rate)
    stages = audio_plans.plan(settings | {"dereverb": False}, rate, beamforms=True).stages
    at = [stage["name"] for stage in stages].index("beamform")
    frames = {name: stages[at][name] for name in ("window", "synthesis", "shift", "segment")}
    length, shift = len(frames["window"]), frames["shift"]

    dereverberation = []
    if settings["dereverb"]:
        window = np.blackman(length + 1)[:-1]
        dereverberation = [
            {"name": "dereverberate", **arrays.dereverberate(settings, own, beamforms=True)}
            | {"window": window, "synthesis": transform.synthesis_window(window, shift)}
            | {"shift": shift, "block": round(2 * (settings["dereverb_block"] + 2) * own / shift)}
        ]
    lowest, highest = (round(min(hertz / own, 0.5) * length) for hertz in _BAND_HZ)
    kernels = frames | {
        "lowest_bin": lowest,
        "highest_bin": highest,
        "iterations": _ITERATIONS,
        "unlabelled": _UNLABELLED,
        "mask_floor": _MASK_FLOOR,
    }
    hearing = audio_plans.plan(audio.resolve({"keep_noise": 0}), own, "beside")
    return Plans(Plan(stages[:at]), Plan(dereverberation), hearing, kernels, Plan(stages[at + 1 :]))
