"""Options in, a working front end out: the core's engine, followed by the post steps.

The commands use this directly, since they run the two parts at different times to pool by speaker.
Extractor is its public face.
"""

import math
import os
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from frontend import _core
from frontend._analysis import registry
from frontend._analysis.resampling import resample
from frontend._arrays import Floats
from frontend._enhance import options as enhancement
from frontend._enhance.methods import DETECTORS
from frontend._errors import FrontendError
from frontend._kaldi.keys import to_bytes
from frontend._kaldi.objects import read_array
from frontend._kaldi.reader import read_mapping
from frontend._options import Settings, by_name, pick, unknown_option, with_defaults
from frontend._paired import PairedStream
from frontend._plan import make_engine
from frontend._post import steps

if TYPE_CHECKING:
    from frontend._post.mapping import Mapping

CoreStream = _core.Stream | PairedStream


class Pipeline:
    def __init__(self, kind: str, options: Settings) -> None:
        analysis_options, build = registry.find(kind)
        known = by_name((*analysis_options, *enhancement.OPTIONS))
        for name in options.keys() - known.keys():
            raise unknown_option(name, known)
        if options.get("post_utt2spk"):
            raise FrontendError("post_utt2spk pools over a list, so only the commands take it")

        self.kind = kind
        self.enhancement = enhancement.resolve(options)
        self.settings = with_defaults(analysis_options, options) | self.enhancement
        self.analysis, self.layout = build(self.settings)
        self._engine = make_engine(
            self.analysis, enhancement.for_core(self.enhancement, self.analysis)
        )
        self.static_columns = self._engine.dimension

        self._oracle = None
        if (detector := self.enhancement.get("mse_vad")) not in (None, *DETECTORS):
            self._oracle = read_mapping(str(detector), read_array)
        self._noise: _core.Engine | None = None
        if mapping := steps.load_mapping(self.enhancement["post"]):
            self._adopt(mapping)
        in_frames = enhancement.in_frames(self.enhancement, self.analysis.seconds_per_frame)
        self.post = steps.build(in_frames, self.layout, mapping)

    @property
    def dimension(self) -> int:
        return self.post.columns(self.static_columns)

    @property
    def delay(self) -> int | None:
        waiting = max(self._engine.delay, self._noise.delay if self._noise else 0)
        if self.post.delay is None or waiting == _core.WHOLE_UTTERANCE:
            return None
        return waiting + self.post.delay

    @property
    def deciding_settings(self) -> Settings:
        """What a mapping that is trained on these features depends on."""
        return {"analysis": self.kind, **enhancement.deciding(self.settings)}

    def open(self, key: str) -> CoreStream:
        """A stream of the rows that the post steps take."""
        stream = self._engine.open(to_bytes(key))
        if self._oracle is not None and key not in self._oracle:
            raise FrontendError(f"--mse-vad has no decisions for the key {key!r}")
        if "mse_vad" in self.enhancement:
            stream.keep_speech(self._oracle[key].ravel().tolist() if self._oracle else None)
        return PairedStream(stream, self._noise.open(to_bytes(key))) if self._noise else stream

    def statics(self, samples: NDArray[Any], key: str, rate: float | None = None) -> Floats:
        """A whole utterance on the 16-bit scale, up to the post steps."""
        return push(self.open(key), self.at_own_rate(samples, rate), 1.0, last=True)

    def at_own_rate(self, samples: NDArray[Any], rate: float | None) -> NDArray[Any]:
        own = self.analysis.sample_frequency
        if rate is None or math.isclose(rate, own):
            return samples
        permit = "downsample" if rate > own else "upsample"
        if not self.settings.get(f"allow_{permit}"):
            raise FrontendError(
                f"the audio is sampled at {rate:g} Hz, but --sample-frequency is {own:g}; "
                f"change that, or set --allow-{permit}=true"
            )
        return resample(samples, rate, own)

    def noise_engine(self, tracker: Settings, tracks: str = "bins") -> _core.Engine:
        """Yields the features of what this tracker takes for the noise."""
        settings = enhancement.without_suppression(self.enhancement) | {"suppress": "none"}
        plan = enhancement.for_core(settings | enhancement.resolve_tracker(tracker), self.analysis)
        return make_engine(self.analysis, enhancement.tracking_noise(plan, tracks))

    def _adopt(self, mapping: "Mapping") -> None:
        model = mapping.model
        # Options that a later release adds are absent from older models, and so are not compared.
        mapping.require(model.features, self.deciding_settings, model.features)
        if self.enhancement["suppress"] == "none":
            stated = pick(enhancement.TRACKING, self.enhancement)
            mapping.require(model.noise, stated, stated)
        if steps.up_to_deltas(self.layout).columns(self.static_columns) != model.columns:
            raise FrontendError(f"{mapping.path} is damaged: its arrays do not fit its settings")
        if mapping.needs_noise:
            self._noise = self.noise_engine(model.noise)


def push(stream: CoreStream, samples: NDArray[Any], factor: float, *, last: bool) -> Floats:
    """`factor` takes the samples to the 16-bit scale."""
    try:
        return stream.push(samples, factor, last)
    except ValueError as error:
        raise FrontendError(str(error)) from None


def htk_options(path: str | os.PathLike[str], rate: float | None, overrides: Settings) -> Settings:
    """What a config sets for the kind "htk". `rate` stands in for a file's header."""
    from frontend._analysis import htk
    from frontend._htk.config import Config
    from frontend._htk.files import UNITS_PER_SECOND

    config = Config()
    config.read(os.fspath(path))
    options = htk.from_config(config) | config.extensions(enhancement.OPTIONS) | overrides
    if options.get("sourcerate", 0) <= 0:
        if not rate:
            raise FrontendError(f"{os.fspath(path)} has no SOURCERATE: give the sample_frequency")
        options["sourcerate"] = UNITS_PER_SECOND / rate
    return options
