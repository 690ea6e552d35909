"""The file of a model of the second network."""

import os
from typing import NamedTuple

import numpy as np

from frontend._enhance.subband_rnn.design import LARGEST_WEIGHT, SHAPES, TIMINGS
from frontend._errors import FrontendError
from frontend._io.model_archive import Arrays, Format, Header

FORMAT = Format("frontend-denoiser", 1, "a model of --suppress=learned2")


class Model(NamedTuple):
    timing: str  # One of TIMINGS.
    weights: Arrays
    training: Header  # A record for people to read.


def built_in(name: str) -> str:
    """Released weights never change: a better model gets another file, and another preset."""
    return os.path.join(os.path.dirname(__file__), f"{name}.npz")


def save(path: str, model: Model) -> None:
    FORMAT.save(path, {"timing": model.timing, "training": model.training}, model.weights)


def load(path: str) -> Model:
    return FORMAT.load(path, _checked)


def for_core(path: str, *, live: bool) -> Arrays:
    """The model's weights, with its timing."""
    model = load(path)
    if (model.timing == "live") != live:
        presets = "--preset=robust2 or gentle" if live else "--preset=live"
        raise FrontendError(f"{path} was trained with another lookahead; it goes with {presets}")
    levels_ahead, taps = TIMINGS[model.timing]
    return model.weights | {"levels_ahead": np.array([[levels_ahead]]), "taps": np.array(taps)}


def _checked(header: Header, weights: Arrays) -> Model:
    if header["timing"] not in TIMINGS:
        raise ValueError(f"its timing is {header['timing']!r}")
    if {name: array.shape for name, array in weights.items()} != SHAPES:
        raise ValueError("its arrays do not fit together")
    if max(np.abs(array).max() for array in weights.values()) > np.float32(LARGEST_WEIGHT):
        raise ValueError(f"a weight exceeds {LARGEST_WEIGHT}")
    return Model(header["timing"], weights, dict(header["training"]))
