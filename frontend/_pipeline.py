"""Options in, a working front end out: the core's engine, followed by the post steps.

The commands use this directly, since they run the two parts at different times to pool by speaker.
Extractor is its public face.
"""

import math
import os
from functools import partial
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from frontend import _core
from frontend._analysis import registry
from frontend._analysis.resampling import resample, resampler
from frontend._arrays import Floats
from frontend._enhance import options as enhancement
from frontend._enhance import plan
from frontend._enhance.methods import METHODS
from frontend._errors import FrontendError
from frontend._kaldi.keys import to_bytes
from frontend._kaldi.objects import read_array
from frontend._kaldi.reader import read_mapping
from frontend._options import Option, Settings, by_name, flag, unknown_option, with_defaults
from frontend._plan import NO_PARAMETERS, make_engine
from frontend._post import steps
from frontend._post.intake import Intake, Outputs, WithNoise
from frontend._streams import Denoised, Pushable, Resampled, WithPitch, push

if TYPE_CHECKING:
    from frontend._analysis.pitch import Pitch
    from frontend._enhance.audio import AudioEngine
    from frontend._post.mapping import Mapping


class Pipeline:
    """`noise` sets a tracker for the output "noise", which follows the quantity `tracks`.

    A mapping that needs that output brings its own tracker.
    """

    layout: steps.Layout
    sample_frequency: float
    seconds_per_frame: float

    def __init__(
        self, kind: str, options: Settings, noise: Settings | None = None, tracks: str = "bins"
    ) -> None:
        own = registry.options(kind, options)
        known = by_name((*own, *enhancement.OPTIONS))
        switch = registry.pitch_switch(kind)
        for name in options.keys() - known.keys() - {switch and switch.name}:
            raise unknown_option(name, known)
        if options.get("post_utt2spk"):
            raise FrontendError("post_utt2spk pools over a list, so only the commands take it")

        self.kind = kind
        self.enhancement = enhancement.resolve(options)
        self.settings = with_defaults(own, options) | self.enhancement
        self.intake = Intake()
        self.static_columns = 0
        self._engine: _core.Engine | None = None
        self._denoiser: AudioEngine | None = None
        self._pitch: Pitch | None = None
        self._decisions: tuple[str, dict[str, Floats]] | None = None
        method = METHODS.get(self.enhancement["suppress"])
        self.detects_speech = bool(method and method.detector)
        mapping = steps.load_mapping(self.enhancement["post"])
        if kind != "pitch":
            self._build_engine(mapping, noise, tracks)
        if kind == "pitch" or self.settings.get("add_pitch"):
            self._build_pitch()
        if method and method.transform:
            from frontend._enhance import audio  # Most runs need none of its imports.

            self._denoiser = audio.AudioEngine(self.enhancement, self.sample_frequency)

        self.layout = steps.with_chosen_deltas(self.layout, self.enhancement, self.static_columns)
        if mapping:
            self._check(mapping, known)
            if mapping.needs_noise:
                self.intake = WithNoise(steps.up_to_deltas(self.layout))
        in_frames = enhancement.in_frames(self.enhancement, self.seconds_per_frame)
        self.post = steps.build(in_frames, self.layout, mapping)

    def _build_engine(self, mapping: "Mapping | None", noise: Settings | None, tracks: str) -> None:
        self.analysis, self.layout = registry.build(self.kind, self.settings)
        self.sample_frequency = self.analysis.sample_frequency
        self.seconds_per_frame = self.analysis.seconds_per_frame
        if mapping and mapping.needs_noise:
            noise = mapping.model.noise

        outputs = {"features": NO_PARAMETERS}
        if noise is not None:
            outputs["noise"] = plan.for_noise_output(noise, tracks, self.analysis)
        settings = self.enhancement
        method = METHODS.get(settings["suppress"])
        if method and (detector := method.detector):
            outputs["speech"] = NO_PARAMETERS
            if detector.names(table := settings[detector.name]):
                self._decisions = flag(detector.name), read_mapping(table, read_array)
        if method and method.transform:  # It has done its work before the analysis.
            settings = settings | {"suppress": "none"}
        self._engine = make_engine(self.analysis, plan.for_method(settings, self.analysis), outputs)
        self.static_columns = self._engine.columns["features"]

    def _build_pitch(self) -> None:
        from frontend._analysis import pitch

        self._pitch = pitch.Pitch(self.settings, stands_alone=self._engine is None)
        self.static_columns += self._pitch.columns
        if self._engine:
            return
        self.layout = steps.Layout(None)
        self.sample_frequency = self.settings["sample_frequency"]
        self.seconds_per_frame = self._pitch.seconds_per_frame
        method = METHODS.get(self.enhancement["suppress"])
        if (method and not method.transform) or self.enhancement["compression"] != "log":
            raise FrontendError(
                "pitch has no bands to suppress or compress; only --preset=robust2, gentle and "
                "live apply, since they denoise the audio"
            )

    @property
    def dimension(self) -> int:
        return self.post.columns(self.static_columns)

    @property
    def delay(self) -> int | None:
        intake, post = self.intake.delay, self.post.delay
        waiting = _core.WHOLE_UTTERANCE if self._pitch or not self._engine else self._engine.delay
        if waiting == _core.WHOLE_UTTERANCE or intake is None or post is None:
            return None
        if self._denoiser:
            waiting += math.ceil((self._denoiser.delay or 0) / self.analysis.frame_shift)
        return waiting + intake + post

    @property
    def description(self) -> Settings:
        """The kind and the settings, as a mapping's fingerprint takes them."""
        return {"analysis": self.kind, **self.settings}

    def open(self, key: str, rate: float | None = None) -> Pushable:
        """`rate` is the audio's, if it may not be ours."""
        stream: Pushable | None = self._open_engine(key)
        if self._pitch:
            pitch = partial(self._pitch, key=to_bytes(key))
            stream = WithPitch(stream, pitch, self.static_columns)
        assert stream
        if self._denoiser:
            stream = Denoised(self._denoiser.open(to_bytes(key)), stream)
        if rate is not None and self._needs_resampling(rate):
            stream = Resampled(resampler(rate, self.sample_frequency), stream)
        return stream

    def _open_engine(self, key: str) -> _core.Stream | None:
        if self._engine is None or self._decisions is None:
            return self._engine.open(to_bytes(key)) if self._engine else None
        option, table = self._decisions
        if key not in table:
            raise FrontendError(f"{option} has no decisions for the key {key!r}")
        return self._engine.open(to_bytes(key), table[key].ravel().tolist())

    def run(
        self, samples: NDArray[Any], key: str, rate: float | None = None, factor: float = 1.0
    ) -> Outputs:
        """The engine's outputs for a whole utterance."""
        return push(self.open(key), self.at_own_rate(samples, rate), factor, last=True)

    def statics(
        self, samples: NDArray[Any], key: str, rate: float | None = None, factor: float = 1.0
    ) -> Floats:
        """A whole utterance, up to the post steps."""
        return self.intake.run(self.run(samples, key, rate, factor))

    def at_own_rate(self, samples: NDArray[Any], rate: float | None) -> NDArray[Any]:
        if rate is None or not self._needs_resampling(rate):
            return samples
        return resample(samples, rate, self.sample_frequency)

    def _needs_resampling(self, rate: float) -> bool:
        """Refuses it unless the options allow it."""
        own = self.sample_frequency
        if math.isclose(rate, own):
            return False
        permit = "downsample" if rate > own else "upsample"
        if not self.settings.get(f"allow_{permit}"):
            raise FrontendError(
                f"the audio is sampled at {rate:g} Hz, but --sample-frequency is {own:g}; "
                f"to resample it, set --allow-{permit}=true"
            )
        return True

    def _check(self, mapping: "Mapping", known: dict[str, Option]) -> None:
        from frontend._enhance import fingerprint  # Most runs need none of its imports.

        fingerprint.check(mapping, self.description, known, complete=True)
        fingerprint.check_tracker(mapping, self.enhancement)
        if steps.up_to_deltas(self.layout).columns(self.static_columns) != mapping.model.columns:
            raise FrontendError(f"{mapping.path} is damaged: its arrays do not fit its settings")


def htk_options(path: str | os.PathLike[str], rate: float | None, overrides: Settings) -> Settings:
    """What a config sets for the kind "htk". `rate` stands in for a file's header."""
    from frontend._analysis import htk
    from frontend._htk.config import Config
    from frontend._htk.files import UNITS_PER_SECOND

    config = Config()
    config.read(os.fspath(path))
    options = htk.from_config(config, config.extensions(enhancement.OPTIONS) | overrides)
    if options.get("sourcerate", 0) <= 0:
        if not rate:
            raise FrontendError(f"{os.fspath(path)} has no SOURCERATE: give the sample_frequency")
        options["sourcerate"] = UNITS_PER_SECOND / rate
    return options
