"""Options in, a working front end out: a plan, and the engine that runs it.

The commands use this directly, and Extractor is its public face. The core runs all but two things,
pitch and VTS, which need the whole utterance and follow it in Python.
"""

import math
import os
from collections.abc import Callable
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from frontend import _core
from frontend._arrays import Floats
from frontend._errors import FrontendError
from frontend._formats.audio.samples import Audio
from frontend._formats.kaldi.keys import to_bytes
from frontend._formats.kaldi.objects import read_array
from frontend._formats.kaldi.reader import read_mapping
from frontend._options import (
    Option,
    Settings,
    by_name,
    enhancement,
    flag,
    methods,
    refuse_unknown,
    with_defaults,
)
from frontend._plan import FEATURES, Frames, Part, Plan, detection, make_engine, stages, suppression
from frontend._plan.analyses import registry
from frontend._plan.analyses.resampling import resample, resampler
from frontend._plan.detection import Voice
from frontend._plan.post import steps
from frontend._plan.post.running import Steps, for_core

if TYPE_CHECKING:
    from frontend._plan.analyses.pitch import Pitch
    from frontend._plan.post.mapping import Mapping

Outputs = dict[str, Floats]


class Held:
    """A stream that keeps the first output of another, for a function of the whole utterance."""

    def __init__(
        self, source: "AnyStream", finish: Callable[[Floats], Outputs], columns: int
    ) -> None:
        self._source, self._finish, self.columns = source, finish, columns
        self._pieces: list[Floats] = []

    def push(self, audio: NDArray[Any], scale: float, last: bool, /) -> Outputs:
        self._pieces.append(next(iter(self._source.push(audio, scale, last).values())))
        if not last:
            return {"features": np.empty((0, self.columns), np.float32)}
        return self._finish(np.concatenate(self._pieces) if self._pieces[1:] else self._pieces[0])


AnyStream = _core.Stream | Held


class Pipeline:
    """With `defers_steps`, streams stop short of the row steps, and the caller runs `post`.

    That lets it pool by speaker. `noise` sets a tracker for the output "noise", which follows the
    quantity `tracks`. Under a voice model, `voice` asks for that output beside the features, or in
    their place.
    """

    def __init__(
        self,
        kind: str,
        options: Settings,
        *,
        defers_steps: bool = False,
        noise: Settings | None = None,
        tracks: str = "bins",
        voice: Voice = None,
    ) -> None:
        own = registry.options(kind, options)
        known = by_name((*own, *enhancement.OPTIONS))
        switch = registry.pitch_switch(kind)
        refuse_unknown(options.keys() - {switch and switch.name}, known)
        if options.get("post_utt2spk"):
            raise FrontendError("post_utt2spk pools over a list, so only the commands take it")

        self.kind = kind
        self.enhancement = enhancement.resolve(options)
        self.settings = with_defaults(own, options) | self.enhancement
        self._decisions: tuple[str, dict[str, Floats]] | None = None
        self.detects_speech = False
        on_audio, on_frames = methods.divide(self.enhancement)
        mapping = steps.load_mapping(self.enhancement["post"])
        frames = None
        if kind != "pitch":
            self.analysis, self.layout = registry.build(kind, self.settings)
            self.sample_frequency = self.analysis.sample_frequency
            self.seconds_per_frame = self.analysis.seconds_per_frame
            outputs = self._outputs(mapping, noise, tracks)
            frames = Frames(
                self.analysis, suppression.for_method(on_frames, self.analysis), outputs
            )
        self._pitch: Pitch | None = None
        if not frames or self.settings.get("add_pitch"):
            self._build_pitch(frames, on_frames)
        if mapping:
            self._check(mapping, known, frames)

        in_frames = enhancement.in_frames(self.enhancement, self.seconds_per_frame)
        self._steps = steps.build(in_frames, self.layout, mapping)
        is_whole = not (defers_steps or self._pitch or any(map(callable, self._steps)))
        self._steps_follow = not (defers_steps or is_whole)
        track = None
        if voice:
            grid = detection.grid_of(self.analysis)
            track = detection.track(on_audio, self.sample_frequency, grid, voice)
        request = stages.Request(on_audio, self.sample_frequency, listens=bool(voice))
        self.plan = Plan(
            stages.chosen(request),
            # Pitch takes the audio, and the features follow it.
            None if self._pitch or voice == "alone" else frames,
            for_core(self._steps) if is_whole else (),
            voice=track,
        )
        self._plan_for = plan_for = partial(_plan_for, self.plan, request)
        self._engine = lru_cache(maxsize=8)(lambda *shape: make_engine(plan_for(*shape)))
        self.dimension = self._open(self._engine(None, None), "", 1, None).columns

    def _outputs(
        self, mapping: "Mapping | None", noise: Settings | None, tracks: str
    ) -> list[Part]:
        outputs = [FEATURES]
        if mapping and mapping.needs_noise:
            beside = suppression.for_noise_output(mapping.model.noise, tracks, self.analysis)
            outputs = [{**FEATURES, "noise": beside}]
        if noise is not None:
            outputs.append(suppression.for_noise_output(noise, tracks, self.analysis))
        method = methods.METHODS.get(self.enhancement["suppress"])
        if method and (detector := method.detector):
            self.detects_speech = True
            outputs.append({"name": "speech"})
            if detector.names(table := self.enhancement[detector.name]):
                self._decisions = flag(detector.name), read_mapping(table, read_array)
        return outputs

    def _build_pitch(self, frames: Frames | None, on_frames: Settings) -> None:
        from frontend._plan.analyses import pitch

        self._pitch = pitch.Pitch(self.settings, frames)
        if frames:
            return
        self.layout = steps.Layout(None)
        self.sample_frequency = self.settings["sample_frequency"]
        self.seconds_per_frame = self._pitch.seconds_per_frame
        if (on_frames["suppress"], on_frames["compression"]) != ("none", "log"):
            raise FrontendError(
                "pitch has no bands to suppress or compress; only the presets of "
                f"{flag('suppress', 'learned2')} apply, since they denoise the audio"
            )

    @cached_property
    def post(self) -> Steps:
        return Steps(self._steps)

    @property
    def delay(self) -> int | None:
        return None if self._steps_follow else self._engine(None, None).delay

    @property
    def description(self) -> Settings:
        """The kind and the settings, as a mapping's fingerprint takes them."""
        return {"analysis": self.kind, **self.settings}

    def whole_plan(self, rate: float | None, channel: int | None) -> Plan:
        """For the core alone. It is refused if Python has any part in the work."""
        if self._decisions:
            raise FrontendError(f"{self._decisions[0]} cannot be exported while it names a table")
        if self._steps_follow:
            step = "pitch" if self._pitch else f"{flag('post')}'s mapping of the kind vts"
            raise FrontendError(f"{step} cannot be exported: it runs in Python")
        return self._plan_for(rate, channel)

    def open(
        self, key: str, rate: float | None = None, channels: int = 1, channel: int | None = None
    ) -> AnyStream:
        """`rate` is the audio's, if it may not be ours. Of several channels, one is analysed."""
        other_rate = rate if rate is not None and self._needs_resampling(rate) else None
        engine = self._engine(other_rate, channel)
        if self._decisions is None:
            return self._open(engine, key, channels, None)
        option, table = self._decisions
        if key not in table:
            raise FrontendError(f"{option} has no decisions for the key {key!r}")
        return self._open(engine, key, channels, table[key].ravel().tolist())

    def _open(
        self, engine: _core.Engine, key: str, channels: int, speech: list[float] | None
    ) -> AnyStream:
        stream: AnyStream = engine.open(to_bytes(key), channels, speech)
        if self._pitch:
            with_pitch = partial(self._pitch, key=to_bytes(key), speech=speech)
            stream = Held(stream, with_pitch, self._pitch.columns)
        if self._steps_follow:
            post = self.post
            stream = Held(stream, lambda x: {"features": post.run(x)}, post.columns(stream.columns))
        return stream

    def run(
        self, samples: NDArray[Any], key: str, rate: float | None = None, factor: float = 1.0
    ) -> Outputs:
        """A whole utterance. `factor` takes the samples to the 16-bit scale."""
        return self.open(key, rate).push(samples, factor, True)

    def run_channel(self, audio: Audio, channel: int, key: str) -> Outputs:
        """Dereverberation gains from the other channels too."""
        samples, rate = audio
        if not self.enhancement.get("dereverb"):
            return self.run(samples[:, channel], key, rate)
        return self.open(key, rate, samples.shape[1], channel).push(samples, 1.0, True)

    def features(self, samples: NDArray[Any], key: str, rate: float | None = None) -> Floats:
        return self.run(samples, key, rate)["features"]

    def at_own_rate(self, samples: NDArray[Any], rate: float) -> NDArray[Any]:
        own = self.sample_frequency
        return resample(samples, rate, own) if self._needs_resampling(rate) else samples

    def _needs_resampling(self, rate: float) -> bool:
        """Refuses it unless the options allow it."""
        own = self.sample_frequency
        if math.isclose(rate, own):
            return False
        permit = "allow_downsample" if rate > own else "allow_upsample"
        if not self.settings.get(permit):
            raise FrontendError(
                f"the audio is sampled at {rate:g} Hz, but {flag('sample_frequency')} is {own:g}; "
                f"to resample it, set {flag(permit, True)}"
            )
        return True

    def _check(self, mapping: "Mapping", known: dict[str, Option], frames: Frames | None) -> None:
        from frontend._plan import fingerprint  # Most runs need none of its imports.

        fingerprint.check(mapping, self.description, known, complete=True)
        fingerprint.check_tracker(mapping, self.enhancement)
        plain = frames and frames._replace(outputs=[FEATURES])
        trained_on = Plan(frames=plain, steps=steps.up_to_deltas(self.enhancement, self.layout))
        if self._pitch or make_engine(trained_on).open().columns != mapping.model.columns:
            raise FrontendError(f"{mapping.path} is damaged: its arrays do not fit its settings")


def _plan_for(plan: Plan, request: stages.Request, rate: float | None, channel: int | None) -> Plan:
    if channel is not None:
        request = request._replace(settings=request.settings | {"channel": channel})
        plan = plan._replace(stages=stages.chosen(request))
    if rate is not None:
        plan = plan._replace(stages=[resampler(rate, request.rate), *plan.stages])
    return plan


def htk_options(path: str | os.PathLike[str], rate: float | None, overrides: Settings) -> Settings:
    """What a config sets for the kind "htk". `rate` stands in for a file's header."""
    from frontend._formats.htk.config import Config
    from frontend._formats.htk.files import UNITS_PER_SECOND
    from frontend._plan.analyses import htk

    config = Config()
    config.read(os.fspath(path))
    options = htk.from_config(config, config.extensions(enhancement.OPTIONS) | overrides)
    if options.get("sourcerate", 0) <= 0:
        if not rate:
            raise FrontendError(f"{os.fspath(path)} has no SOURCERATE: give the sample_frequency")
        options["sourcerate"] = UNITS_PER_SECOND / rate
    return options
