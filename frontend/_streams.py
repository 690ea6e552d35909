"""What goes around the engine's stream of features: resampling and a denoiser, and pitch."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from frontend import _core
from frontend._arrays import Floats
from frontend._errors import FrontendError

Outputs = dict[str, Floats]
_PIECE = 1 << 18  # Samples that are denoised at a time, so that no second copy of all is held.


class Pushable(Protocol):
    """As the core's streams are."""

    def push(self, audio: NDArray[Any], scale: float, last: bool, /) -> Outputs: ...


def push(stream: Pushable, samples: NDArray[Any], factor: float, *, last: bool) -> Outputs:
    """`factor` takes the samples to the 16-bit scale."""
    try:
        return stream.push(samples, factor, last)
    except ValueError as error:
        raise FrontendError(str(error)) from None


def _scaled(audio: NDArray[Any], scale: float) -> Floats:
    with np.errstate(over="ignore"):  # What follows refuses infinity.
        return audio.astype(np.float32) * np.float32(scale)


class Resampled:
    def __init__(self, resampler: _core.Resampler, rest: Pushable) -> None:
        self._resampler, self._rest = resampler, rest

    def push(self, audio: NDArray[Any], scale: float, last: bool, /) -> Outputs:
        # Scaled first, since the filter spans pieces, whose scales may differ.
        return self._rest.push(self._resampler.push(_scaled(audio, scale), last), 1.0, last)


class Denoised:
    def __init__(self, denoiser: Pushable, analysis: Pushable) -> None:
        self._denoiser, self._analysis = denoiser, analysis

    def push(self, audio: NDArray[Any], scale: float, last: bool, /) -> Outputs:
        parts = []
        for start in range(0, max(len(audio), 1), _PIECE):
            ends = last and start + _PIECE >= len(audio)
            denoised = self._denoiser.push(audio[start : start + _PIECE], scale, ends)["audio"]
            parts.append(self._analysis.push(denoised.ravel(), 1.0, ends))
        if len(parts) == 1:
            return parts[0]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


class WithPitch:
    """Pitch needs the whole utterance, so all the rows wait. With no `features`, it is alone."""

    def __init__(
        self, features: Pushable | None, pitch: Callable[[NDArray[Any]], Floats], columns: int
    ) -> None:
        self._features, self._pitch, self._columns = features, pitch, columns
        self._pieces: list[NDArray[Any]] | None = []

    def push(self, audio: NDArray[Any], scale: float, last: bool, /) -> Outputs:
        pieces, self._pieces = self._pieces, None
        if pieces is None:
            raise FrontendError("the stream has ended; open a new one")
        if not (last and not pieces and audio.dtype == np.int16):  # The caller may reuse its array.
            audio = _scaled(audio, scale)
        if not last:
            pieces.append(audio)
            self._pieces = pieces
            return {"features": np.empty((0, self._columns), np.float32)}

        whole = np.concatenate([*pieces, audio]) if pieces else audio
        pitch = self._pitch(whole)
        if not self._features:
            return {"features": pitch}
        outputs = self._features.push(whole, 1.0, True)
        # The two may differ by a frame at the end. The features keep their count.
        count = len(outputs["features"])
        pitch = np.pad(
            pitch[:count],
            ((0, max(0, count - len(pitch))), (0, 0)),
            "edge" if len(pitch) else "constant",
        )
        return outputs | {"features": np.hstack([outputs["features"], pitch])}
