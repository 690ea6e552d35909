"""What Kaldi's extractors do with each recording: skip it, or pick a channel and a warp."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from frontend import _limits
from frontend._arrays import Floats
from frontend._errors import FrontendError, warn
from frontend._formats.audio.samples import Audio
from frontend._formats.kaldi.objects import read_number, read_token
from frontend._formats.kaldi.reader import read_mapping
from frontend._options import Option, Settings, by_name, enhancement, pick, with_defaults
from frontend._plan import detection
from frontend._plan.analyses import registry
from frontend._plan.detection import Voice
from frontend._plan.pipeline import Pipeline
from frontend._plan.post import pooling

CHANNEL = Option(
    "channel", int, -1, "Channel to use, from 0; -1 expects mono", -1, _limits.CHANNELS
)
MIN_DURATION = Option("min_duration", float, 0.0, "Skip utterances shorter than this many seconds")
WARPING = (
    Option(
        "vtln_map", str, "", "Rspecifier of a warp factor per utterance or speaker", reads="table"
    ),
    Option("utt2spk", str, "", "Rspecifier of the speakers, for --vtln-map alone", reads="table"),
)
OPTIONS = (CHANNEL, MIN_DURATION, *WARPING)

Waves = Iterable[tuple[str, Audio]]
Skip = Callable[[str, str], None]  # Takes a key and the cause.


class Extracted(NamedTuple):
    key: str
    features: Floats
    seconds: float
    speech: Floats | None  # The method's decisions, if it makes any.


class Utterances:
    def __init__(self, kind: str, given: Settings, *, voice: Voice = None) -> None:
        self._kind, self._voice = kind, voice
        self._settings = settings = with_defaults(OPTIONS, given)
        own = registry.options(kind, given)
        self._options = pick((*own, *enhancement.OPTIONS), given)
        self._options.pop("post_utt2spk", None)
        self._warp = self._options.pop("vtln_warp", 1.0)
        self._warped = lru_cache(maxsize=256)(self._make_pipeline)
        self.pipeline = self._warped(1.0)  # Bad options fail here, ahead of any audio.

        if settings["vtln_map"] and "vtln_warp" not in by_name(own):
            raise FrontendError(
                f"--vtln-map has no effect on the kind {kind}, which has no bands to warp"
            )
        if settings["utt2spk"] and not settings["vtln_map"]:
            raise FrontendError("--utt2spk is only for --vtln-map; for --post, use --post-utt2spk")
        self._warps = (
            read_mapping(settings["vtln_map"], read_number) if settings["vtln_map"] else None
        )
        self._speakers = (
            read_mapping(settings["utt2spk"], read_token) if settings["utt2spk"] else None
        )

    def extract(
        self,
        waves: Waves,
        speakers: Mapping[str, str] | None,
        skip: Skip,
        order: Sequence[str] = (),
    ) -> Iterator[Extracted]:
        """Statistics are pooled by `speakers`, if there are any.

        Given an `order` of keys, the features wait and are put in it: pooled sums depend on it.
        """
        statics: Iterable[pooling.Pending[Extracted]] = self._statics(waves, skip)
        if order:
            by_key = {pending.key: pending for pending in statics}
            statics = (by_key.pop(key) for key in order if key in by_key)
        for done in pooling.finish(statics, speakers):
            yield done.extra._replace(features=done.features)

    def _statics(self, waves: Waves, skip: Skip) -> Iterator[pooling.Pending[Extracted]]:
        for key, audio in waves:
            if self._speakers is not None and key not in self._speakers:
                raise FrontendError(f"{key}: not in --utt2spk={self._settings['utt2spk']}")
            seconds = float(np.float32(len(audio.samples) / audio.rate))
            try:
                channel = self._channel(key, audio, seconds)
                pipeline = self._warped(self._warp_for(key))
                outputs = pipeline.run_channel(audio, channel, key)
            except (FrontendError, MemoryError) as error:
                skip(key, "out of memory" if isinstance(error, MemoryError) else str(error))
                continue
            features = next(iter(outputs.values()))
            speech = detection.decide(outputs["voice"]) if self._voice else outputs.get("speech")
            extracted = Extracted(key, features, seconds, speech)
            yield pooling.Pending(key, features, pipeline.post, extracted)

    def _channel(self, key: str, audio: Audio, seconds: float) -> int:
        shortest, channel = self._settings["min_duration"], self._settings["channel"]
        if shortest > 0 and seconds < np.float32(min(shortest, 1e30)):
            raise FrontendError(f"it lasts {seconds:g} s, less than --min-duration={shortest:g}")
        channels = audio.samples.shape[1]
        if channel >= channels:
            raise FrontendError(f"it has {channels} channel(s), so no --channel={channel}")
        if channel < 0 and channels > 1:
            warn(f"{key}: using the first of {channels} channels; choose one with --channel")
        return max(channel, 0)

    def _warp_for(self, key: str) -> float:
        if self._warps is None:
            return float(self._warp)
        owner = key if self._speakers is None else self._speakers[key]
        if owner not in self._warps:
            raise FrontendError(f"--vtln-map has no warp for {owner}")
        return self._warps[owner]

    def _make_pipeline(self, warp: float) -> Pipeline:
        options = self._options | ({} if warp == 1 else {"vtln_warp": warp})
        return Pipeline(self._kind, options, defers_steps=True, voice=self._voice)
