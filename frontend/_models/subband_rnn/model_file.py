"""The file of a model of the subband RNN."""

import os
from typing import NamedTuple

import numpy as np

from frontend._models.archive import Arrays, Format, Header
from frontend._models.caching import while_unchanged
from frontend._models.subband_rnn.design import (
    DETECTOR_LAYERS,
    LARGEST_WEIGHT,
    LAYERS,
    NEAR_LAYERS,
    TIMINGS,
    VOICE_LAYERS,
    shapes,
)

# Version 2 added the losses, and the layers of the voice models. Version 3 added near's layer,
# and the detectors.
FORMAT = Format("frontend-denoiser", 3, "a model of the subband RNN")
# The options of train-gain that decide what a model aims for.
LOSSES = (
    "residual_db",
    "least_direct_db",
    "caution",
    "audible_weight",
    "leak_weight",
    "teacher",
    "teacher_weight",
    "teacher_share",
    "anchor",
    "anchor_weight",
)


class Kind(NamedTuple):
    timing: str  # One of TIMINGS.
    is_voice: bool  # It is trained on every kind of voice, with no offset, and also detects one.


# Each is named after its preset.
BUILT_IN = {
    "robust2": Kind("lookahead", is_voice=False),
    "gentle": Kind("lookahead", is_voice=False),
    "live": Kind("live", is_voice=False),
    "voice": Kind("lookahead", is_voice=True),
    "voice-live": Kind("live", is_voice=True),
    "near": Kind("live", is_voice=True),
}
# The models that have a detector with weights of its own. The others detect by their last layers.
DETECTORS = {"voice": "detector", "voice-live": "detector-live"}


class Model(NamedTuple):
    timing: str
    weights: Arrays
    training: Header  # A record for people to read.
    losses: Header  # Its LOSSES. Adapting it keeps them.

    @property
    def kind(self) -> Kind:
        return Kind(self.timing, is_voice="voice" in self.weights)

    @property
    def is_detector(self) -> bool:
        """It gives the probability of a voice, and no gains."""
        return "output" not in self.weights

    def for_core(self) -> Arrays:
        levels_ahead, taps = TIMINGS[self.timing]
        return self.weights | {"levels_ahead": np.array([[levels_ahead]]), "taps": np.array(taps)}


def built_in(name: str) -> str:
    """A released denoiser never changes: a better one gets another file, and another preset."""
    return os.path.join(os.path.dirname(__file__), f"{name}.npz")


def save(path: str, model: Model) -> None:
    header = {"timing": model.timing, "training": model.training, "losses": model.losses}
    FORMAT.save(path, header, model.weights)


@while_unchanged  # It serves every sample rate of a run.
def load(path: str) -> Model:
    return FORMAT.load(path, _checked)


def _checked(header: Header, weights: Arrays) -> Model:
    if header["timing"] not in TIMINGS:
        raise ValueError(f"its timing is {header['timing']!r}")
    if {name: array.shape for name, array in weights.items()} not in map(
        shapes, (LAYERS, VOICE_LAYERS, NEAR_LAYERS, DETECTOR_LAYERS)
    ):
        raise ValueError("its arrays do not fit together")
    if max(np.abs(array).max() for array in weights.values()) > np.float32(LARGEST_WEIGHT):
        raise ValueError(f"a weight exceeds {LARGEST_WEIGHT}")
    return Model(
        header["timing"], weights, dict(header["training"]), dict(header.get("losses", {}))
    )
