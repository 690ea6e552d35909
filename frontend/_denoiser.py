"""Samples in, cleaner samples out."""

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
from frontend._kaldi.keys import check_text, to_bytes
from frontend._options import Option, Settings, by_name, refuse_unknown, spelled_as_keywords
from frontend._tensors import is_tensor, like, refuse_gradient

_CHANNELS = Option("channels", int, None, "", 1, _limits.CHANNELS)
_MOST_UNSTATED_CHANNELS = 32  # More than this, in fewer rows, are likelier to be samples.


class Denoiser:
    """Suppresses noise in audio. It is immutable, pickles, and can be shared between threads.

    The options are those of ``frontend denoise``, with underscores. Samples are one-dimensional, or
    samples x channels, and come back with the same shape, type, scale and timing. Each channel has
    gains of its own, unless ``link_channels`` is set. ``scale`` is as for ``Extractor``. Bytes are
    16-bit PCM, and come back as an array of int16. Tensors come back as tensors, on their device.
    """

    __module__ = "frontend"  # Pickles then hold the public name, which will not move.

    def __init__(
        self, sample_frequency: float = 16000, *, scale: Scale | None = None, **options: Any
    ) -> None:
        check_scale(scale)
        self._scale = scale
        with spelled_as_keywords():
            refuse_unknown(options, by_name(audio.OPTIONS))
            self._rate = check_rate(sample_frequency)
            self._settings = audio.resolve(options)
            self._engine = audio.engine(self._settings, self._rate)

    def __call__(self, samples: Samples, *, key: str = "", scale: Scale | None = None) -> Any:
        """One recording. ``key`` selects the random numbers of the methods that draw any."""
        return self.stream(key=key, scale=scale)._run(samples, last=True)

    def stream(
        self, *, key: str = "", scale: Scale | None = None, channels: int | None = None
    ) -> "DenoiserStream":
        """Starts one recording. Any chunking gives the same bits as a single call.

        ``channels`` states how many there are, where a short first piece could be mistaken.
        """
        check_scale(scale)
        check_text(key)
        with spelled_as_keywords():
            channels = None if channels is None else _CHANNELS.check(channels)
        return DenoiserStream(self._engine, self._rate, key, scale or self._scale, channels)

    @property
    def sample_frequency(self) -> float:
        return self._rate

    @property
    def delay(self) -> int | None:
        """The most samples that a stream holds back; None if it holds all until the flush."""
        return self._engine.delay

    @property
    def settings(self) -> Settings:
        """Every option in force. They rebuild this denoiser."""
        return {"sample_frequency": self._rate, **self._settings}

    def __repr__(self) -> str:
        return f"Denoiser({', '.join(f'{k}={v!r}' for k, v in self.settings.items())})"

    def __getstate__(self) -> Settings:
        # Arguments rather than tables, so that a pickle outlives changes to the internals.
        return {"scale": self._scale, **self.settings}

    def __setstate__(self, arguments: Settings) -> None:
        Denoiser.__init__(self, **arguments)


class DenoiserStream:
    """One recording in progress. It comes from ``Denoiser.stream``, for one thread at a time."""

    def __init__(
        self, engine: _core.Engine, rate: float, key: str, scale: Scale | None, channels: int | None
    ) -> None:
        self._engine, self._rate, self._key, self._scale = engine, rate, to_bytes(key), scale
        self._channels = channels
        self._core: _core.Stream | None = None
        # Of the recording's type and shape.
        self._nothing: NDArray[Any] = np.empty((0, channels) if channels else 0, np.float32)
        self._tensor: Any = None  # An empty one like the recording's, if that comes as tensors.
        self._pieces = Pieces()
        self._has_clipped = False

    def push(self, samples: Samples) -> Any:
        """Takes any number of samples, and returns those that have become ready."""
        return self._run(samples, last=False)

    def flush(self) -> Any:
        """Ends the recording, and returns the remaining samples."""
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
        result, clipped = restore(
            self._core.push(array, factor, last)["audio"], factor, first.dtype
        )
        if clipped and not self._has_clipped:
            self._has_clipped = True
            warn(f"the denoised audio exceeds the range of {samples.dtype}, and was clipped")
        return like(self._tensor, result.reshape(-1, *samples.shape[1:]), same_type=True)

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
        if count * self._rate > _limits.DENOISED_PER_SECOND:
            raise FrontendError(
                f"{count} channels at {self._rate:.0f} Hz are too many to denoise "
                f"at once; the limit is {_limits.DENOISED_PER_SECOND} samples a second in all"
            )
        self._nothing = first[:0].copy()
        return self._engine.open(self._key, count)
