"""What Denoiser, Beamformer and SpeechDetector share: a plan, and arrays of any type through it."""

from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frontend import _core, _limits
from frontend._arrays import Floats
from frontend._errors import FrontendError, warn
from frontend._formats.audio.samples import (
    Pieces,
    Samples,
    Scale,
    check_rate,
    check_scale,
    restore,
    to_core_scale,
)
from frontend._formats.kaldi.keys import check_text, to_bytes
from frontend._options import Option, Settings, by_name, pick, refuse_unknown, spelled_as
from frontend._options.renamed import translated
from frontend._plan import Plan, audio, make_engine, networks
from frontend._plan.detection import Voice
from frontend._probabilities import Probabilities
from frontend._tensors import is_tensor, like, refuse_gradient

_CHANNELS = Option("channels", int, None, "", 1, _limits.CHANNELS)
_MOST_UNSTATED_CHANNELS = 32  # More than this, in fewer rows, are likelier to be samples.


class AudioProcessor:
    """It resolves its options once. The commands and `export` ask it for plans at other rates."""

    _OPTIONS: Sequence[Option]
    _VOICE: Voice = None  # What its own streams give of the probability of a voice.

    def __init__(
        self, sample_frequency: float = 16000, *, scale: Scale | None = None, **options: Any
    ) -> None:
        check_scale(scale)
        self._scale = scale
        self._engine_at = lru_cache(maxsize=8)(lambda *shape: make_engine(self._plan(*shape)))
        with spelled_as("keywords"):
            self._rate = check_rate(sample_frequency)
            refuse_unknown(options, by_name(self._OPTIONS))
            self._settings = self._resolve(options)
            self._engine = self._engine_at(self._rate, self._VOICE)

    def _resolve(self, options: Settings) -> Settings:
        raise NotImplementedError

    def _plan(self, rate: float, voice: Voice) -> Plan:
        return audio.plan(self._settings, rate, voice)

    @property
    def _hears_voice(self) -> bool:
        """Whether its plans can give the probability of a voice."""
        return networks.hears_voice(self._settings)

    def _open(
        self, rate: float, key: str, channels: int, voice: Voice, *, same_length: bool = False
    ) -> _core.Stream:
        if channels * rate > _limits.DENOISED_PER_SECOND:
            raise FrontendError(
                f"{channels} channels at {rate:.0f} Hz are too many to denoise "
                f"at once; the limit is {_limits.DENOISED_PER_SECOND} samples a second in all"
            )
        return self._engine_at(rate, voice).open(to_bytes(key), channels, None, same_length)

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
        return {"sample_frequency": self._rate, **pick(self._OPTIONS, self._settings)}

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in self.settings.items())
        return f"{type(self).__name__}({arguments})"

    def __getstate__(self) -> Settings:
        # Arguments rather than tables, so that a pickle outlives changes to the internals.
        return {"scale": self._scale, **self.settings}

    def __setstate__(self, arguments: Settings) -> None:
        AudioProcessor.__init__(self, **translated(arguments))


class AudioStream:
    def __init__(
        self,
        owner: AudioProcessor,
        key: str,
        scale: Scale | None,
        channels: int | None,
        *,
        same_length: bool = False,
        with_voice: bool = False,
    ) -> None:
        check_scale(scale)
        check_text(key)
        with spelled_as("keywords"):
            self._channels = None if channels is None else _CHANNELS.check(channels)
        if with_voice and not owner._hears_voice:
            raise FrontendError("with_voice needs a voice preset, with its channels linked")
        voice = "beside" if with_voice else owner._VOICE
        self._open_core = partial(
            owner._open, owner._rate, key, voice=voice, same_length=same_length
        )
        self._scale = scale or owner._scale
        self._settings = owner._settings
        if same_length:
            owner._engine.open(
                same_length=True
            )  # A plan that cannot is refused now, not at a push.
        self._probabilities = Probabilities(is_wanted=with_voice)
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

    def read_voice(self) -> Floats:
        """Under ``with_voice``, the probability of a voice in each 10 ms since the last call."""
        return self._probabilities.read()

    def findings(self) -> list[str]:
        """What it has found out about the channels so far, such as a late one, in sentences."""
        return [found.text for found in self._core.findings()] if self._core else []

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
        outputs = self._core.push(array, factor, last)
        self._probabilities.take(outputs)
        for found in self._core.findings() if last else ():
            if found.is_warning:
                warn(found.text)
        return self._result(outputs, factor)

    def _result(self, outputs: dict[str, NDArray[Any]], factor: float) -> Any:
        """The audio, in the input's type and scale. One channel has an axis only if it came so."""
        first = self._nothing
        result, clipped = restore(outputs["audio"], factor, first.dtype)
        if clipped and not self._has_clipped:
            self._has_clipped = True
            warn(f"the denoised audio exceeds the range of {first.dtype}, and was clipped")
        return like(self._tensor, self._shaped(result), same_type=True)

    def _shaped(self, result: NDArray[Any]) -> NDArray[Any]:
        has_axis = result.shape[1:] == self._nothing.shape[1:] and not self._settings.get("mono")
        return result if has_axis else result.ravel()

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
        return self._open_core(count)
