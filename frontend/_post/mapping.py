"""The step that applies a trained mapping."""

import os
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from frontend import _core
from frontend._arrays import Floats
from frontend._errors import FrontendError
from frontend._post import model_file
from frontend._post.streaming import LocalStep, Span, Step
from frontend._post.vts import Vts


class PiecewiseLinear(LocalStep):
    history = delay = 0

    def __init__(self, model: model_file.Model) -> None:
        self._columns = model.columns
        self._mapper = _core.Mapper(
            model.arrays["projection"],
            model.mixture.means.T,
            0.5 / model.mixture.variances.T,
            model.mixture.log_scales,
            model.arrays["transforms"].reshape(-1, model.columns),
        )

    def columns(self, columns_in: int) -> int:
        return self._columns

    def ready(self, received: int) -> int:
        return received

    def compute(self, span: Span) -> Floats:
        mapped = self._mapper.apply(span.rows, span.begin, span.end)
        if not np.isfinite(mapped).all():
            raise FrontendError(model_file.TOO_FAR)
        return mapped


class Mapping(NamedTuple):
    path: str
    model: model_file.Model
    step: Step

    @property
    def needs_noise(self) -> bool:
        return self.model.kind in model_file.KINDS_WITH_NOISE


def load(path: str) -> Mapping:
    try:
        status = os.stat(path)
    except (OSError, ValueError) as error:
        raise FrontendError(
            f"cannot open the mapping {path!r}: {getattr(error, 'strerror', error)}"
        ) from None
    return _load(path, (status.st_dev, status.st_ino, status.st_mtime_ns, status.st_size))


@lru_cache(maxsize=2)  # A run with VTLN builds an extractor for each warp.
def _load(path: str, identity: object) -> Mapping:
    model = model_file.load(path)
    return Mapping(path, model, Vts(model) if model.kind == "vts" else PiecewiseLinear(model))
