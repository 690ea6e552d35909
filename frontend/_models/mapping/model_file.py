"""The file of a trained mapping."""

from typing import NamedTuple

import numpy as np

from frontend._models.archive import Arrays, Format, Header
from frontend._models.mapping.mixture import Mixture
from frontend._options import Settings
from frontend._options.renamed import translated

FORMAT = Format("frontend-map", 2, "a mapping model")
KINDS = ("splice", "nmn-splice", "joint", "joint-lda", "vts")
KINDS_WITH_NOISE = ("nmn-splice", "joint", "joint-lda")


class Model(NamedTuple):
    kind: str
    features: Settings  # The settings that decide the values of the features it was trained on.
    noise: Settings  # The tracker's settings, for the kinds that use noise features.
    mixture: Mixture
    # For vts: `cepstra`, from log bands to statics, and `exponent`, from those bands to powers.
    # For the others: `projection`, inputs x dimensions; `transforms`, components x (1 + inputs) x
    # outputs. The inputs are the features, followed by the noise's if there are any.
    arrays: Arrays
    version: int = FORMAT.version  # Version 1 has a looser record of the features.

    @property
    def columns(self) -> int:
        return int(self.mixture.means.shape[1]) // (2 if self.kind == "joint" else 1)


def save(path: str, model: Model) -> None:
    header = {"kind": model.kind, "features": model.features, "noise": model.noise}
    FORMAT.save(path, header, model.mixture._asdict() | model.arrays)


def load(path: str) -> Model:
    return FORMAT.load(path, _build)


def _build(header: Header, arrays: Arrays) -> Model:
    mixture = Mixture(*(arrays.pop(name).astype(np.float64) for name in Mixture._fields))
    features, noise = translated(dict(header["features"])), dict(header["noise"])
    model = Model(header["kind"], features, noise, mixture, arrays, header["version"])
    _check_shapes(model)
    return model


def _check_shapes(model: Model) -> None:
    weights, means, variances = model.mixture
    (components, dimensions), columns = means.shape, model.columns
    inputs = columns * (2 if model.kind in KINDS_WITH_NOISE else 1)
    expected: dict[str, tuple[int, ...]]
    if model.kind == "vts":
        expected = {"cepstra": (columns // 3, model.arrays["cepstra"].shape[1]), "exponent": ()}
    else:
        expected = {
            "projection": (inputs, dimensions),
            "transforms": (components, 1 + inputs, columns),
        }
    if (
        model.kind not in KINDS
        or (weights.shape, variances.shape) != ((components,), means.shape)
        or min(weights.min(), variances.min()) <= 0
        or {name: array.shape for name, array in model.arrays.items()} != expected
    ):
        raise ValueError("its arrays do not fit together")
