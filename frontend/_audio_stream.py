"""What Denoiser, Beamformer and SpeechDetector share: a plan, and arrays of any type through it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from frontend import _core, _limits
from frontend._audio.samples import (
    Pieces,
    Samples,
    Scale,
    check_rate,
    check_scale,
    restore,
    to_core_scale,
)
from frontend._enhance import audio
from frontend._errors import FrontendError, warn
from frontend._kaldi.keys import check_text
from frontend._options import Option, Settings, spelled_as_keywords
from frontend._tensors import is_tensor, like, refuse_gradient

_CHANNELS = Option("channels", int, None, "", 1, _limits.CHANNELS)
_MOST_UNSTATED_CHANNELS = 32  # More than this, in fewer rows, are likelier to be samples.


class AudioProcessor:
    def __init__(
        self, sample_frequency: float = 16000, *, scale: Scale | None = None, **options: Any
    ) -> None:
        check_scale(scale)
        self._scale = scale
        with spelled_as_keywords():
            self._rate = check_rate(sample_frequency)
            self._settings, self._engine = self._build(options)

    def _build(self, options: Settings) -> tuple[Settings, _core.Engine]:
        raise NotImplementedError

    @property
    def sample_frequency(self) -> float:
        return self._rate

    @property
    def delay(self) -> int | None:
        """The most samples that a stream holds back; None if it holds all until the flush."""
        return self._engine.delay

    @property
    def settings(self) -> Settings:
        """Every option in force. They rebuild this object."""
        return {"sample_frequency": self._rate, **self._settings}

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in self.settings.items())
        return f"{type(self).__name__}({arguments})"

    def __getstate__(self) -> Settings:
        # Arguments rather than tables, so that a pickle outlives changes to the internals.
        return {"scale": self._scale, **self.settings}

    def __setstate__(self, arguments: Settings) -> None:
        AudioProcessor.__init__(self, **arguments)


class AudioStream:
    def __init__(
        self,
        owner: AudioProcessor,
        key: str,
        scale: Scale | None,
        channels: int | None,
        *,
        same_length: bool = False,
    ) -> None:
        check_scale(scale)
        check_text(key)
        with spelled_as_keywords():
            self._channels = None if channels is None else _CHANNELS.check(channels)
        self._engine, self._rate = owner._engine, owner._rate
        self._key, self._scale = key, scale or owner._scale
        self._same_length = same_length
        if same_length:
            self._engine.open(same_length=True)  # A plan that cannot is refused now, not at a push.
        self._core: _core.Stream | None = None
        # Of the recording's type and shape.
        self._nothing: NDArray[Any] = np.empty((0, channels) if channels else 0, np.float32)
        self._tensor: Any = None  # An empty one like the recording's, if that comes as tensors.
        self._pieces = Pieces()
        self._has_clipped = False

    def push(self, samples: Samples) -> Any:
        """Takes any number of samples, and returns what has become ready."""
        return self._run(samples, last=False)

    def flush(self) -> Any:
        """Ends the recording, and returns the rest."""
        return self._run(self._nothing, last=True)

    def _run(self, piece: Any, *, last: bool) -> Any:
        refuse_gradient(piece, "samples")
        if not self._core and is_tensor(piece):
            self._tensor = piece.new_empty(0)
        samples = self._pieces.take(piece, last=last)
        self._core = self._core or self._open(samples)
        first = self._nothing
        if (samples.dtype, samples.shape[1:]) != (first.dtype, first.shape[1:]):
            raise FrontendError(
                f"this piece is {samples.dtype} of shape {samples.shape}, but the stream "
                f"began with {first.dtype} of shape {('n', *first.shape[1:])}"
            )
        array, factor = to_core_scale(samples, self._scale)
        return self._result(self._core.push(array, factor, last), factor)

    def _result(self, outputs: dict[str, NDArray[Any]], factor: float) -> Any:
        """The audio, in the input's type and scale. One channel has an axis only if it came so."""
        first = self._nothing
        result, clipped = restore(outputs["audio"], factor, first.dtype)
        if clipped and not self._has_clipped:
            self._has_clipped = True
            warn(f"the denoised audio exceeds the range of {first.dtype}, and was clipped")
        return like(self._tensor, self._shaped(result), same_type=True)

    def _shaped(self, result: NDArray[Any]) -> NDArray[Any]:
        return result if result.shape[1:] == self._nothing.shape[1:] else result.ravel()

    def _open(self, first: NDArray[Any]) -> _core.Stream:
        """The first piece decides the type and the channels."""
        count = first.shape[1] if first.ndim == 2 else 1
        if first.ndim not in (1, 2) or not 1 <= count <= _limits.CHANNELS:
            raise FrontendError(
                f"samples must be one-dimensional, or samples x channels, but have shape "
                f"{first.shape}; do they need transposing?"
            )
        if self._channels not in (None, count):
            raise FrontendError(f"channels is {self._channels}, but this has shape {first.shape}")
        if not self._channels and count > max(_MOST_UNSTATED_CHANNELS, len(first)):
            raise FrontendError(
                f"a piece of shape {first.shape} would be {count} channels; transpose it, or if "
                f"that is meant, use stream(channels={count})"
            )
        self._nothing = first[:0].copy()
        return audio.open_stream(
            self._engine, self._rate, self._key, count, same_length=self._same_length
        )
