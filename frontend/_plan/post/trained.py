"""The steps that read a trained Kaldi system's files. cpp/post/trained.h runs them."""

import os

import numpy as np

from frontend._arrays import Doubles
from frontend._errors import FrontendError
from frontend._formats.io.source import Source
from frontend._formats.kaldi.keys import to_bytes
from frontend._formats.kaldi.objects import read_array
from frontend._options import flag
from frontend._plan import Part

_LEAST_VARIANCE = 1e-20  # As in apply-cmvn.


def cmvn(path: str, *, scales: bool) -> Part:
    """The file has a row of sums, which ends in the count, and a row of sums of squares."""
    statistics = _read_matrix(path)
    if len(statistics) not in (1 + scales, 2) or statistics.shape[1] < 2:
        raise FrontendError(
            f"{path} has the shape {statistics.shape}, so it is not from compute-cmvn-stats"
        )
    if (count := statistics[0, -1]) < 1:
        raise FrontendError(f"{path} has statistics of {count:g} frames, which is too few")
    moments = statistics[:, :-1] / count
    factors = np.ones_like(moments[0])
    if scales:
        factors /= np.sqrt(np.maximum(moments[1] - moments[0] ** 2, _LEAST_VARIANCE))
    offsets = -moments[0] * factors
    return {"name": "stored-cmvn", "source": to_bytes(path), "scales": factors, "offsets": offsets}


def transform(path: str) -> Part:
    return {"name": "transform", "source": to_bytes(path), "transpose": _read_matrix(path).T}


def _read_matrix(path: str) -> Doubles:
    if not os.path.isfile(path):  # A pipe could be read only once.
        raise FrontendError(f"{flag('post')}: there is no file {path!r}")
    with Source.file(path) as source:
        try:
            matrix = read_array(source).astype(np.float64)
        except FrontendError as error:
            raise FrontendError(f"{path} must hold one matrix, with no key: {error}") from None
    if matrix.ndim != 2 or not matrix.size or not (abs(matrix) < np.finfo(np.float32).max).all():
        raise FrontendError(f"{path} must hold a matrix, with no NaN or infinity")
    return matrix
