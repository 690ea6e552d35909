"""The file of a model of the mel CNN."""

import os

from frontend._models.archive import Arrays, Format, Header
from frontend._models.mel_cnn.design import SHAPES

FORMAT = Format("frontend-gain", 1, "a model of the mel CNN")
# Released weights never change: a better model gets another file, and another preset.
BUILT_IN = os.path.join(os.path.dirname(__file__), "robust.npz")


def load(path: str) -> Arrays:
    return FORMAT.load(path, checked)


def checked(_: Header, weights: Arrays) -> Arrays:
    if {name: array.shape for name, array in weights.items()} != SHAPES:
        raise ValueError("its arrays do not fit together")
    return weights
