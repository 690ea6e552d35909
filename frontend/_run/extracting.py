"""What Kaldi's extractors do with each recording: skip it, or pick a channel and a warp."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from frontend import _limits
from frontend._arrays import Floats
from frontend._errors import FrontendError, warn
from frontend._extractor import Extractor
from frontend._formats.audio.samples import Audio
from frontend._formats.kaldi.objects import read_number, read_token
from frontend._formats.kaldi.reader import read_mapping
from frontend._options import Option, Settings, by_name, enhancement, pick, with_defaults
from frontend._plan import detection
from frontend._plan.analyses import registry
from frontend._plan.detection import Voice
from frontend._plan.pipeline import Use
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
COMPRESS = Option("compress", bool, False, "Write compressed matrices, as copy-feats does (lossy)")

Waves = Iterable[tuple[str, Audio]]
Skip = Callable[[str, str], None]  # Takes a key and the cause.


class Extracted(NamedTuple):
    key: str
    features: Floats
    seconds: float
    speech: Floats | None  # The method's decisions, if it makes any.


class Extracting:
    def __init__(self, kind: str, given: Settings, voice: Voice = None) -> None:
        """Under a voice model, `voice` asks for its decisions, or for its probabilities alone."""
        self._kind, self._given, self._voice = kind, given, voice
        self._settings = settings = with_defaults(OPTIONS, given)
        own = registry.options(kind, given)
        self._options = pick((*own, *enhancement.OPTIONS), given)
        # The extractor is told neither of these, which depend on the utterance.
        for_lists = {k: v for k, v in self._options.items() if k in ("post_utt2spk", "vtln_warp")}
        self.pooled = pooling.take_speakers(self._options)
        self._warp = self._options.pop("vtln_warp", 1.0)
        self._warped = lru_cache(maxsize=256)(self._make_extractor)
        self.extractor = self._warped(1.0)  # Bad options fail here, ahead of any audio.
        self.settings = self.extractor.settings | settings | for_lists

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

    def __reduce__(self) -> tuple[Any, ...]:
        return Extracting, (self._kind, self._given, self._voice)

    def extract(self, waves: Waves, skip: Skip, order: Sequence[str] = ()) -> Iterator[Extracted]:
        """Given an `order` of keys, the features wait for it, since pooled sums depend on it."""
        statics: Iterable[pooling.Pending[Extracted]] = self._statics(waves, skip)
        if order:
            by_key = {pending.key: pending for pending in statics}
            statics = (by_key.pop(key) for key in order if key in by_key)
        for done in pooling.finish(statics, self.pooled):
            yield done.extra._replace(features=done.features)

    def _statics(self, waves: Waves, skip: Skip) -> Iterator[pooling.Pending[Extracted]]:
        for key, audio in waves:
            if self._speakers is not None and key not in self._speakers:
                raise FrontendError(f"{key}: not in --utt2spk={self._settings['utt2spk']}")
            seconds = float(np.float32(len(audio.samples) / audio.rate))
            try:
                channel = self._channel(key, audio, seconds)
                pipeline = self._warped(self._warp_for(key))._pipeline
                use = Use(audio.rate, channel, self._voice, has_steps=self.pooled is None)
                outputs = pipeline.run(audio.samples, key, use)
            except (FrontendError, MemoryError) as error:
                skip(key, "out of memory" if isinstance(error, MemoryError) else str(error))
                continue
            features = next(iter(outputs.values()))
            speech = detection.decide(outputs["voice"]) if self._voice else outputs.get("speech")
            steps = None if use.has_steps else pipeline.post
            yield pooling.Pending(key, features, steps, Extracted(key, features, seconds, speech))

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

    def _make_extractor(self, warp: float) -> Extractor:
        options: Settings = self._options | ({} if warp == 1 else {"vtln_warp": warp})
        return Extractor(self._kind, **options)
