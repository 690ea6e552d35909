"""Samples in, features out."""

import math
import os
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from frontend import _core, _enhancement
from frontend._audio.samples import Scale, check_scale, prepare, resample
from frontend._errors import FrontendError
from frontend._kaldi import analysis as kaldi
from frontend._kaldi.keys import to_bytes
from frontend._kaldi.objects import read_array
from frontend._kaldi.reader import read_mapping
from frontend._methods import DETECTORS
from frontend._options import Option, Settings, by_name, pick, unknown_option, with_defaults
from frontend._paired import PairedStream
from frontend._plan import Analysis, Floats, make_engine
from frontend._post import steps
from frontend._post.streaming import Push

if TYPE_CHECKING:
    from frontend._post.mapping import Mapping

_CoreStream = _core.Stream | PairedStream
_OTHER_DIALECTS = {"htk": "frontend._htk.analysis", "etsi": "frontend._etsi"}
_NO_SAMPLES = np.empty(0, np.int16)


def _dialect(
    kind: str,
) -> tuple[Sequence[Option], Callable[[Settings], tuple[Analysis, steps.Layout]]]:
    """An analysis's options, and the function that turns them into a setting of the engine."""
    if kind in kaldi.OPTIONS:
        return kaldi.OPTIONS[kind], partial(kaldi.build, kind)
    if kind not in _OTHER_DIALECTS:
        kinds = ", ".join((*kaldi.OPTIONS, *_OTHER_DIALECTS))
        raise FrontendError(f"kind is {kind!r}, but must be one of {kinds}")
    module = import_module(_OTHER_DIALECTS[kind])
    return module.OPTIONS, module.build


class Extractor:
    """Computes one kind of features. It is immutable, pickles, and can be shared between threads.

    ``kind`` is ``"mfcc"`` or ``"fbank"``. The options are those of the commands, with underscores:
    Kaldi's, with Kaldi's defaults, and the enhancement options. ``"etsi"`` is the front end of
    ES 201 108, and ``"htk"`` takes HTK's settings in lower case; see also ``from_htk_config``.

    Integer samples are taken at their type's full scale, and floats as ±1. ``scale="int16"``, here
    or in a call, says that floats are on Kaldi's scale already.
    """

    def __init__(self, kind: str = "mfcc", *, scale: Scale | None = None, **options: Any) -> None:
        analysis_options, build = _dialect(kind)
        check_scale(scale)
        known = by_name((*analysis_options, *_enhancement.OPTIONS))
        for name in options.keys() - known.keys():
            raise unknown_option(name, known)
        if options.get("post_utt2spk"):
            raise FrontendError("post_utt2spk pools over a list, so only the commands take it")

        self._kind = kind
        self._scale = scale
        self._options = options
        self._analysis_settings = with_defaults(analysis_options, options)
        self._enhancement = _enhancement.resolve(options)
        self._analysis, self._layout = build(self._analysis_settings)
        self._plan = _enhancement.for_core(self._enhancement, self._analysis)
        self._engine = make_engine(self._analysis, self._plan)
        self._oracle = None
        if (detector := self._enhancement.get("mse_vad")) not in (None, *DETECTORS):
            self._oracle = read_mapping(str(detector), read_array)
        self._noise: _core.Engine | None = None
        if mapping := steps.load_mapping(self._enhancement["post"]):
            self._adopt(mapping)
        in_frames = _enhancement.in_frames(self._enhancement, self.frame_shift)
        self._post = steps.build(in_frames, self._layout, mapping)

    @classmethod
    def from_htk_config(
        cls, path: str | os.PathLike[str], *, sample_frequency: float | None = None, **options: Any
    ) -> "Extractor":
        """What HCopy computes with this config, enhancement keys included. ``options`` beat them.

        ``sample_frequency`` stands in for a file's header, so SOURCERATE beats it, as in HCopy.
        """
        from frontend._htk import analysis as htk
        from frontend._htk.config import Config

        config = Config()
        config.read(os.fspath(path))
        settings = htk.from_config(config) | config.extensions(_enhancement.OPTIONS) | options
        if settings.get("sourcerate", 0) <= 0:
            if not sample_frequency:
                raise FrontendError(f"{os.fspath(path)} has no SOURCERATE: pass sample_frequency")
            settings["sourcerate"] = htk.UNITS_PER_SECOND / sample_frequency
        return cls("htk", **settings)

    def __call__(
        self,
        samples: ArrayLike,
        *,
        key: str = "",
        scale: Scale | None = None,
        sample_frequency: float | None = None,
    ) -> Floats:
        """The features of one utterance: float32, frames x dimension.

        ``key`` selects the random numbers that the commands draw for that key.
        ``sample_frequency`` states the audio's own rate; if it differs from the extractor's, then
        ``allow_downsample`` or ``allow_upsample`` must permit resampling.
        """
        return self._post.run(self._statics(samples, key=key, scale=scale, rate=sample_frequency))

    def stream(self, *, key: str = "", scale: Scale | None = None) -> "Stream":
        """Starts one utterance. Any chunking gives the same bits as a single call."""
        check_scale(scale)
        return Stream(self._open(key), self._post.open(), scale or self._scale)

    @property
    def dimension(self) -> int:
        """The number of columns."""
        return self._post.columns(self._engine.dimension)

    @property
    def sample_frequency(self) -> float:
        return self._analysis.sample_frequency

    @property
    def frame_shift(self) -> float:
        """Seconds from one row to the next."""
        return self._analysis.seconds_per_frame

    @property
    def delay(self) -> int | None:
        """The most frames by which a stream's rows lag plain features; None if until the flush."""
        waiting = max(self._engine.delay, self._noise.delay if self._noise else 0)
        if self._post.delay is None or waiting == _core.WHOLE_UTTERANCE:
            return None
        return waiting + self._post.delay

    @property
    def settings(self) -> Settings:
        """Every option in force. With the kind, they rebuild this extractor."""
        return self._analysis_settings | self._enhancement

    def __repr__(self) -> str:
        options = "".join(f", {name}={value!r}" for name, value in self._options.items())
        return f"Extractor({self._kind!r}{options})"

    def __getstate__(self) -> Settings:
        # Arguments rather than tables, so that a pickle outlives changes to the internals.
        return {"kind": self._kind, "scale": self._scale, **self._options}

    def __setstate__(self, arguments: Settings) -> None:
        Extractor.__init__(self, **arguments)

    def _statics(
        self,
        samples: ArrayLike,
        *,
        key: str,
        scale: Scale | None = None,
        rate: float | None = None,
        stream: _CoreStream | None = None,
    ) -> Floats:
        """The features before any post step. To see its decisions afterwards, pass `_open(key)`."""
        check_scale(scale)
        array, factor = prepare(samples, scale or self._scale)
        if rate is not None and not math.isclose(rate, self.sample_frequency):
            permit = "downsample" if rate > self.sample_frequency else "upsample"
            if not self._analysis_settings.get(f"allow_{permit}"):
                raise FrontendError(
                    f"the audio is sampled at {rate:g} Hz, but --sample-frequency is "
                    f"{self.sample_frequency:g}; change that, or set --allow-{permit}=true"
                )
            array = resample(array, rate, self.sample_frequency)
        return _push(stream or self._open(key), array, factor, True)

    def _noise_engine(self, tracks: str) -> _core.Engine:
        """Yields the features of the tracker's estimate of the noise."""
        return make_engine(self._analysis, _enhancement.tracking_noise(self._plan, tracks))

    @property
    def _deciding_settings(self) -> Settings:
        return {"analysis": self._kind, **_enhancement.deciding(self.settings)}

    def _map_noise_engine(self, tracker: Settings) -> _core.Engine:
        """Yields the noise features that a mapping takes."""
        general = _enhancement.without_suppression(self._enhancement) | {"suppress": "none"}
        plan = _enhancement.for_core(
            general | _enhancement.resolve_tracker(tracker), self._analysis
        )
        return make_engine(self._analysis, _enhancement.tracking_noise(plan, "bins"))

    def _adopt(self, mapping: "Mapping") -> None:
        ours, model = self._deciding_settings, mapping.model
        # Options that a later release adds are absent from older models, and so are not compared.
        mapping.require(model.features, ours, model.features)
        if self._enhancement["suppress"] == "none":
            stated = pick(_enhancement.TRACKING, self._enhancement)
            mapping.require(model.noise, stated, stated)
        if steps.up_to_deltas(self._layout).columns(self._engine.dimension) != model.columns:
            raise FrontendError(f"{mapping.path} is damaged: its arrays do not fit its settings")
        if mapping.needs_noise:
            self._noise = self._map_noise_engine(model.noise)

    def _open(self, key: str) -> _CoreStream:
        stream = self._engine.open(to_bytes(key))
        if self._oracle is not None and key not in self._oracle:
            raise FrontendError(f"--mse-vad has no decisions for the key {key!r}")
        if "mse_vad" in self._enhancement:
            stream.keep_speech(self._oracle[key].ravel().tolist() if self._oracle else None)
        return PairedStream(stream, self._noise.open(to_bytes(key))) if self._noise else stream


# Pickles and tracebacks give the public name, which will not move.
Extractor.__module__ = "frontend"


class Stream:
    """One utterance in progress, from ``Extractor.stream``. It is for one thread at a time."""

    def __init__(self, core: _CoreStream, post: Push, scale: Scale | None) -> None:
        self._core = core
        self._post = post
        self._scale = scale

    def push(self, samples: ArrayLike) -> Floats:
        """Takes any number of samples, and returns the rows that have become ready."""
        return self._post(_push(self._core, *prepare(samples, self._scale), False), False)

    def flush(self) -> Floats:
        """Ends the utterance, and returns the remaining rows."""
        return self._post(_push(self._core, _NO_SAMPLES, 1.0, True), True)


def _push(stream: _CoreStream, samples: Any, factor: float, last: bool) -> Floats:
    try:
        return stream.push(samples, factor, last)
    except ValueError as error:
        raise FrontendError(str(error)) from None
