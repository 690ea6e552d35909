"""An extractor's resolved options, the plans that follow from them, and their streams.

The core runs all but two things, pitch and VTS, which need the whole utterance and follow it here.
"""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from frontend import _core
from frontend._arrays import Floats
from frontend._errors import FrontendError
from frontend._formats.kaldi.keys import to_bytes
from frontend._formats.kaldi.objects import read_array
from frontend._formats.kaldi.reader import read_mapping
from frontend._options import Option, Settings, by_name, enhancement, flag, methods, with_defaults
from frontend._plan import (
    FEATURES,
    Frames,
    Part,
    Plan,
    detection,
    make_engine,
    stages,
    suppression,
)
from frontend._plan.analyses import registry
from frontend._plan.analyses.resampling import resample, resampler
from frontend._plan.post import steps
from frontend._plan.post.running import Steps, for_core

if TYPE_CHECKING:
    from frontend._plan.analyses.pitch import Pitch
    from frontend._plan.post.mapping import Mapping

Outputs = dict[str, Floats]
# These kinds do not come from the usual analysis, so no method can reach their bands or frames.
WITHOUT_BANDS = ("pitch", "afe")


class Use(NamedTuple):
    """What selects one of a pipeline's plans."""

    rate: float | None = None  # Of the audio, if it may not be the analysis's.
    channel: int | None = None  # The one to analyse, if the stream is given several.
    voice: detection.Voice = None
    has_steps: bool = True  # If not, the caller runs `post`, which lets it pool by speaker.


USUAL = Use()


class WholeUtterance:
    """A stream that keeps the first output of another to the end, and then applies a function."""

    def __init__(
        self, source: "AnyStream", finish: Callable[[Floats], Outputs], columns: int
    ) -> None:
        self._source, self._finish, self.columns = source, finish, columns
        self._pieces: list[Floats] = []

    def push(self, audio: NDArray[Any], scale: float, last: bool, /) -> Outputs:
        outputs = self._source.push(audio, scale, last)
        self._pieces.append(outputs.pop(next(iter(outputs))))
        if not last:
            return {"features": np.empty((0, self.columns), np.float32), **outputs}
        whole = np.concatenate(self._pieces) if self._pieces[1:] else self._pieces[0]
        return self._finish(whole) | outputs


AnyStream = _core.Stream | WholeUtterance


def _refuse_work_on_bands(kind: str, on_frames: Settings) -> None:
    if (on_frames["suppress"], on_frames["compression"]) != ("none", "log"):
        raise FrontendError(
            f"{kind} has no bands to suppress or compress; only the presets of "
            f"{flag('suppress', 'learned2')} apply, since they denoise the audio"
        )


class Pipeline:
    """Only Extractor makes one."""

    def __init__(self, kind: str, options: Settings) -> None:
        own = registry.options(kind, options)
        self.kind = kind
        self.enhancement = enhancement.resolve(options)
        self.settings = with_defaults(own, options) | self.enhancement
        self._on_audio, on_frames = methods.divide(self.enhancement)
        self._decisions: tuple[str, dict[str, Floats]] | None = None
        self.detects_speech = False
        mapping = steps.load_mapping(self.enhancement["post"])
        self._frames = None
        if kind in WITHOUT_BANDS:
            _refuse_work_on_bands(kind, on_frames)
        if kind != "pitch":
            self.analysis, self.layout = registry.build(kind, self.settings)
            self.sample_frequency = self.analysis.sample_frequency
            self.seconds_per_frame = self.analysis.seconds_per_frame
            method = suppression.for_method(on_frames, self.analysis)
            self._frames = Frames(self.analysis, method, self._outputs(mapping))
            if kind == "afe":
                from frontend._plan.analyses import afe

                self._frames = afe.in_place_of(self._frames, self.settings)
        self._pitch: Pitch | None = None
        if kind == "pitch" or self.settings.get("add_pitch"):
            self._build_pitch()
        if mapping:
            self._check(mapping, by_name((*own, *enhancement.OPTIONS)))

        in_frames = enhancement.in_frames(self.enhancement, self.seconds_per_frame)
        self._steps = steps.build(in_frames, self.layout, mapping)
        self._needs_python = bool(self._pitch) or len(for_core(self._steps)) < len(self._steps)
        self._engine = lru_cache(maxsize=8)(self._make_engine)
        self.dimension = self._open(USUAL, "", 1, None).columns

    def _outputs(self, mapping: "Mapping | None") -> list[Part]:
        outputs = [FEATURES]
        if mapping and mapping.needs_noise:
            beside = suppression.for_noise_output(mapping.model.noise, "bins", self.analysis)
            outputs = [{**FEATURES, "noise": beside}]
        method = methods.METHODS.get(self.enhancement["suppress"])
        if method and (detector := method.detector):
            self.detects_speech = True
            outputs.append({"name": "speech"})
            if detector.names(table := self.enhancement[detector.name]):
                self._decisions = flag(detector.name), read_mapping(table, read_array)
        return outputs

    def _build_pitch(self) -> None:
        from frontend._plan.analyses import pitch

        self._pitch = pitch.Pitch(self.settings, self._frames)
        if self._frames:
            return
        self.layout = steps.Layout(None)
        self.sample_frequency = self.settings["sample_frequency"]
        self.seconds_per_frame = self._pitch.seconds_per_frame

    def _check(self, mapping: "Mapping", known: dict[str, Option]) -> None:
        from frontend._plan import fingerprint  # Most runs need none of its imports.

        fingerprint.check(mapping, self.description, known, complete=True)
        fingerprint.check_tracker(mapping, self.enhancement)
        plain = self._frames and self._frames._replace(outputs=[FEATURES])
        trained_on = Plan(frames=plain, steps=steps.up_to_deltas(self.enhancement, self.layout))
        if self._pitch or make_engine(trained_on).open().columns != mapping.model.columns:
            raise FrontendError(f"{mapping.path} is damaged: its arrays do not fit its settings")

    def with_noise(self, tracker: Settings, tracks: str = "bins") -> "Pipeline":
        """A copy that also fills the output "noise", by following the quantity `tracks`."""
        import copy

        assert self._frames
        noise = suppression.for_noise_output(tracker, tracks, self.analysis)
        other = copy.copy(self)
        other._frames = self._frames._replace(outputs=[*self._frames.outputs, noise])
        other._engine = lru_cache(maxsize=8)(other._make_engine)
        return other

    @cached_property
    def post(self) -> Steps:
        return Steps(self._steps)

    @property
    def static_columns(self) -> int:
        """Ahead of the steps."""
        return self._open(Use(has_steps=False), "", 1, None).columns

    @property
    def delay(self) -> int | None:
        return None if self._needs_python else self._engine(USUAL).delay

    @property
    def description(self) -> Settings:
        """The kind and the settings, as a mapping's fingerprint takes them."""
        return {"analysis": self.kind, **self.settings}

    def whole_plan(self, use: Use = USUAL) -> Plan:
        """For the core alone. It is refused if Python has any part in the work."""
        if self._decisions:
            raise FrontendError(f"{self._decisions[0]} cannot be exported while it names a table")
        if self._needs_python:
            step = "pitch" if self._pitch else f"{flag('post')}'s mapping of the kind vts"
            raise FrontendError(f"{step} cannot be exported: it runs in Python")
        return self._plan(use)

    def _plan(self, use: Use) -> Plan:
        own = self.sample_frequency
        request = stages.Request(self._on_audio | {"channel": use.channel}, own, voice=use.voice)
        ahead, track = stages.with_track(request, self.analysis if use.voice else None)
        return Plan(
            ahead if use.rate is None else [resampler(use.rate, own), *ahead],
            # Pitch takes the audio, and the features follow it.
            None if self._pitch or use.voice == "alone" else self._frames,
            for_core(self._steps) if use.has_steps and not self._needs_python else (),
            voice=track,
        )

    def _make_engine(self, use: Use) -> _core.Engine:
        return make_engine(self._plan(use))

    def open(self, key: str, use: Use = USUAL, channels: int = 1) -> AnyStream:
        if use.rate is not None and not self._needs_resampling(use.rate):
            use = use._replace(rate=None)
        if self._decisions is None:
            return self._open(use, key, channels, None)
        option, table = self._decisions
        if key not in table:
            raise FrontendError(f"{option} has no decisions for the key {key!r}")
        return self._open(use, key, channels, table[key].ravel().tolist())

    def _open(self, use: Use, key: str, channels: int, speech: list[float] | None) -> AnyStream:
        stream: AnyStream = self._engine(use).open(to_bytes(key), channels, speech)
        if self._pitch:
            with_pitch = partial(self._pitch, key=to_bytes(key), speech=speech)
            stream = WholeUtterance(stream, with_pitch, self._pitch.columns)
        if self._needs_python and use.has_steps:
            post, columns = self.post, self.post.columns(stream.columns)
            stream = WholeUtterance(stream, lambda rows: {"features": post.run(rows)}, columns)
        return stream

    def run(self, samples: NDArray[Any], key: str, use: Use = USUAL) -> Outputs:
        """A whole utterance on the 16-bit scale: one channel, or all if `use` picks one."""
        if use.channel is not None and not self.enhancement.get("dereverb"):
            samples, use = samples[:, use.channel], use._replace(channel=None)
        channels = samples.shape[1] if samples.ndim == 2 else 1
        return self.open(key, use, channels).push(samples, 1.0, True)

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
