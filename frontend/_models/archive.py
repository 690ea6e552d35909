"""The container of trained models: NumPy's .npz, with a JSON header and float32 arrays.

It holds no pickles, so loading it runs no code.
"""

import io
import json
import zipfile
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from frontend._errors import FrontendError
from frontend._formats.io.sink import write_whole
from frontend._formats.io.source import Source

Header = dict[str, Any]
Arrays = dict[str, NDArray[Any]]
_Model = TypeVar("_Model")
_KINDS = {
    "frontend-gain": "a model of the mel CNN, for the preset robust",
    "frontend-denoiser": "a model of the subband RNN, for presets such as robust2 and voice",
    "frontend-map": "a mapping",
    "frontend-checkpoint": "a checkpoint of train-gain",
}


class Format(NamedTuple):
    name: str
    version: int  # The one that is written. All earlier ones are read.
    description: str

    def save(self, path: str, header: Header, arrays: Mapping[str, NDArray[Any]]) -> None:
        text = json.dumps({"format": self.name, "version": self.version, **header})
        members: dict[str, Any] = {name: np.asarray(a, "<f4") for name, a in arrays.items()}
        archive = io.BytesIO()
        np.savez(archive, header=np.frombuffer(text.encode(), np.uint8), **members)
        write_whole(path, archive.getvalue())

    def recognises(self, path: str) -> bool:
        """Whether the file claims this format. Its header comes first."""
        with Source.file(path) as source:
            return json.dumps({"format": self.name})[1:-1].encode() in source.buffered()

    def load(self, path: str, build: Callable[[Header, Arrays], _Model]) -> _Model:
        """Whatever `build` raises is reported as damage."""
        with Source.file(path) as source:
            is_zip = source.buffered().startswith(b"PK")
            data = source.read_rest() if is_zip else b""
        try:
            return build(*self._parse(bytes(data)))
        except FrontendError as error:
            raise FrontendError(f"{path}: {error}") from None
        except Exception as error:  # zipfile, NumPy and json each fail in many ways of their own.
            raise FrontendError(
                f"{path} is not {self.description}, or is damaged ({error})"
            ) from None

    def _parse(self, data: bytes) -> tuple[Header, Arrays]:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if any(entry.compress_type != zipfile.ZIP_STORED for entry in archive.infolist()):
                raise ValueError("it is compressed")  # And so could unpack to any size.
            # Reading a member whole is what verifies its checksum.
            members = {name.removesuffix(".npy"): archive.read(name) for name in archive.namelist()}
        header = json.loads(_array(members.pop("header")).tobytes())
        if header["format"] != self.name:
            kind = _KINDS.get(header["format"], f"of the format {header['format']!r}")
            raise FrontendError(f"it is {kind}, but this needs {self.description}")
        if header["version"] not in range(1, self.version + 1):
            raise FrontendError(
                f"its format version is {header['version']}, and this release reads up to "
                f"{self.version}; upgrade frontend"
            )
        arrays = {name: _array(raw) for name, raw in members.items()}
        if not all(a.dtype == "<f4" and a.size and np.isfinite(a).all() for a in arrays.values()):
            raise ValueError("an array is empty, or not finite")
        return header, arrays


def _array(raw: bytes) -> NDArray[Any]:
    return np.load(io.BytesIO(raw), allow_pickle=False)
