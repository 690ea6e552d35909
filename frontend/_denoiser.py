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
    prepare,
    restore,
)
from frontend._enhance import audio
from frontend._errors import FrontendError, warn
from frontend._kaldi.keys import check_text, to_bytes
from frontend._options import Settings, by_name, spelled_as_keywords, unknown_option
from frontend._streams import push
from frontend._tensors import is_tensor, like, refuse_gradient


class Denoiser:
    """Suppresses noise in audio. It is immutable, pickles, and can be shared between threads.

    The options are those of ``frontend denoise``, with underscores. Samples are one-dimensional, or
    samples x channels, and come back with the same shape, type, scale and timing. Each channel is
    denoised on its own. ``scale`` is as for ``Extractor``. Bytes are 16-bit PCM, and come back
    as an array of int16. Tensors come back as tensors, on their device.
    """

    __module__ = "frontend"  # Pickles then hold the public name, which will not move.

    def __init__(
        self, sample_frequency: float = 16000, *, scale: Scale | None = None, **options: Any
    ) -> None:
        check_scale(scale)
        self._scale = scale
        known = by_name(audio.OPTIONS)
        with spelled_as_keywords():
            for name in options.keys() - known.keys():
                raise unknown_option(name, known)
            self._rate = check_rate(sample_frequency)
            self._settings = audio.resolve(options)
            self._engine = audio.AudioEngine(self._settings, self._rate)

    def __call__(self, samples: Samples, *, key: str = "", scale: Scale | None = None) -> Any:
        """One recording. ``key`` selects the random numbers of the methods that draw any."""
        return self.stream(key=key, scale=scale)._run(samples, last=True)

    def stream(self, *, key: str = "", scale: Scale | None = None) -> "DenoiserStream":
        """Starts one recording. Any chunking gives the same bits as a single call."""
        check_scale(scale)
        check_text(key)
        return DenoiserStream(self._engine, key, scale or self._scale)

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

    def __init__(self, engine: audio.AudioEngine, key: str, scale: Scale | None) -> None:
        self._engine, self._key, self._scale = engine, to_bytes(key), scale
        self._channels: list[_core.Stream] = []
        self._nothing: NDArray[Any] = np.empty(0, np.float32)  # Of the recording's type and shape.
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
        if not self._channels and is_tensor(piece):
            self._tensor = piece.new_empty(0)
        samples = self._pieces.take(piece, last=last)
        self._check(samples)
        columns = samples[:, None] if samples.ndim == 1 else samples
        results = []
        for stream, column in zip(self._channels, columns.T, strict=True):
            array, factor = prepare(column, self._scale)
            results.append(push(stream, array, factor, last=last)["audio"])
        joined = np.hstack(results) if len(results) > 1 else results[0]
        result, clipped = restore(joined, factor, samples.dtype)
        if clipped and not self._has_clipped:
            self._has_clipped = True
            warn(f"the denoised audio exceeds the range of {samples.dtype}, and was clipped")
        return like(self._tensor, result.reshape(-1, *samples.shape[1:]), same_type=True)

    def _check(self, samples: NDArray[Any]) -> None:
        """The first piece decides the type and the channels."""
        if self._channels:
            first = self._nothing
            if (samples.dtype, samples.shape[1:]) != (first.dtype, first.shape[1:]):
                raise FrontendError(
                    f"this piece is {samples.dtype} of shape {samples.shape}, but the stream "
                    f"began with {first.dtype} of shape {('n', *first.shape[1:])}"
                )
            return
        count = samples.shape[1] if samples.ndim == 2 else 1
        if samples.ndim not in (1, 2) or not 1 <= count <= _limits.CHANNELS:
            raise FrontendError(
                f"samples must be one-dimensional, or samples x channels, but have shape "
                f"{samples.shape}; do they need transposing?"
            )
        self._nothing = samples[:0].copy()
        self._channels = [self._engine.open(self._key) for _ in range(count)]
