"""The step that applies a trained mapping."""

import os
from typing import NamedTuple

from frontend._errors import FrontendError
from frontend._models.caching import while_unchanged
from frontend._models.mapping import model_file
from frontend._plan import Part
from frontend._plan.post.vts import Vts


class Mapping(NamedTuple):
    path: str
    model: model_file.Model
    step: Part | Vts

    @property
    def needs_noise(self) -> bool:
        return self.model.kind in model_file.KINDS_WITH_NOISE


def piecewise_linear(model: model_file.Model) -> Part:
    return {
        "name": "map",
        "projection": model.arrays["projection"],
        "means": model.mixture.means.T,
        "half_precisions": 0.5 / model.mixture.variances.T,
        "log_scales": model.mixture.log_scales,
        "transforms": model.arrays["transforms"].reshape(-1, model.columns),
    }


@while_unchanged  # A run with VTLN builds an extractor for each warp.
def load(path: str) -> Mapping:
    try:
        os.stat(path)
    except (OSError, ValueError) as error:
        raise FrontendError(
            f"cannot open the mapping {path!r}: {getattr(error, 'strerror', error)}"
        ) from None
    model = model_file.load(path)
    return Mapping(path, model, Vts(model) if model.kind == "vts" else piecewise_linear(model))
