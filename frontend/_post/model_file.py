"""The file of a trained mapping: NumPy's .npz, with arrays and a JSON header. No pickles."""

import io
import json
import zipfile
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from frontend._errors import FrontendError
from frontend._io.sink import write_whole
from frontend._io.source import Source
from frontend._options import Settings
from frontend._post.mixture import Mixture

FORMAT = "frontend-map"
VERSION = 1
KINDS = ("splice", "nmn-splice", "joint-lda", "vts")
KINDS_WITH_NOISE = ("nmn-splice", "joint-lda")


class Model(NamedTuple):
    kind: str
    features: Settings  # The settings that decide the values of the features it was trained on.
    noise: Settings  # The tracker's settings, for the kinds that use noise features.
    mixture: Mixture
    # For vts: `cepstra`, from log bands to statics, and `exponent`, from those bands to powers.
    # For the others: `projection`, inputs x dimensions; `transforms`, components x (1 + inputs) x
    # outputs. The inputs are the features, followed by the noise's if there are any.
    arrays: dict[str, NDArray[Any]]

    @property
    def columns(self) -> int:
        return int(self.mixture.means.shape[1])


def save(path: str, model: Model) -> None:
    header = {
        "format": FORMAT,
        "version": VERSION,
        "kind": model.kind,
        "features": model.features,
        "noise": model.noise,
    }
    arrays: dict[str, Any] = {
        name: np.asarray(array, "<f4")
        for name, array in (model.mixture._asdict() | model.arrays).items()
    }
    archive = io.BytesIO()
    np.savez(archive, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)
    write_whole(path, archive.getvalue())


def load(path: str) -> Model:
    with Source.file(path) as source:
        is_zip = source.buffered().startswith(b"PK")
        data = source.read_rest() if is_zip else b""
    try:
        return _parse(bytes(data))
    except FrontendError as error:
        raise FrontendError(f"{path}: {error}") from None
    except Exception as error:  # zipfile, NumPy and json each fail in many ways of their own.
        raise FrontendError(f"{path} is not a mapping model, or is damaged ({error})") from None


def _parse(data: bytes) -> Model:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if any(entry.compress_type != zipfile.ZIP_STORED for entry in archive.infolist()):
            raise ValueError("it is compressed")  # And so could unpack to any size.
        # Reading a member whole is what verifies its checksum.
        members = {name.removesuffix(".npy"): archive.read(name) for name in archive.namelist()}
    header = json.loads(np.load(io.BytesIO(members.pop("header")), allow_pickle=False).tobytes())
    if header["format"] != FORMAT:
        raise ValueError(f"its format is {header['format']!r}")
    if header["version"] != VERSION:
        raise FrontendError(
            f"its format version is {header['version']}, and this release reads up to {VERSION}; "
            "upgrade frontend"
        )
    arrays = {name: np.load(io.BytesIO(raw), allow_pickle=False) for name, raw in members.items()}
    if not all(a.dtype == "<f4" and a.size and np.isfinite(a).all() for a in arrays.values()):
        raise ValueError("an array is empty, or not finite")
    mixture = Mixture(*(arrays.pop(name).astype(np.float64) for name in Mixture._fields))
    model = Model(header["kind"], dict(header["features"]), dict(header["noise"]), mixture, arrays)
    _check_shapes(model)
    return model


def _check_shapes(model: Model) -> None:
    weights, means, variances = model.mixture
    components, columns = means.shape
    inputs = columns * (2 if model.kind in KINDS_WITH_NOISE else 1)
    expected: dict[str, tuple[int, ...]]
    if model.kind == "vts":
        expected = {"cepstra": (columns // 3, model.arrays["cepstra"].shape[1]), "exponent": ()}
    else:
        expected = {
            "projection": (inputs, columns),
            "transforms": (components, 1 + inputs, columns),
        }
    if (
        model.kind not in KINDS
        or (weights.shape, variances.shape) != ((components,), means.shape)
        or min(weights.min(), variances.min()) <= 0
        or {name: array.shape for name, array in model.arrays.items()} != expected
    ):
        raise ValueError("its arrays do not fit together")
