"""The rows that a mapping is trained on: the clean features, the noisy ones, and the noise's."""

from collections.abc import Iterator, Sequence

import numpy as np

from frontend._arrays import Floats
from frontend._configs import htk_options
from frontend._errors import FrontendError, some_of, warn
from frontend._extractor import Extractor
from frontend._formats.audio.samples import Audio
from frontend._models.mapping import model_file
from frontend._options import Settings, enhancement
from frontend._plan.pipeline import Pipeline, Use
from frontend._plan.post import steps
from frontend._plan.post.running import Steps
from frontend._run.reading import read_utterances
from frontend._run.sources import Corpus

_DEFAULT_TRACKER = "spp"  # The best on the digit task's tuning set, narrowly, and it streams.


class Examples:
    """`kind` is the mapping's. An HTK config, if there is one, replaces `analysis`."""

    def __init__(self, kind: str, analysis: str, htk_config: str | None, options: Settings) -> None:
        self._is_stereo = kind != "vts"
        options = dict(options)
        self.noise: Settings = {}
        if kind in model_file.KINDS_WITH_NOISE:
            self.noise = enhancement.resolve_tracker({"noise": _DEFAULT_TRACKER} | options)
            if options.get("suppress", "none") == "none":
                options = {name: value for name, value in options.items() if name not in self.noise}
        if htk_config:
            rate = options.pop("sample_frequency", None)
            analysis, options = "htk", htk_options(htk_config, rate, options)
        options["post"] = "deltas" if options.get("delta_widths") else ""  # Or it is refused.
        self.noisy = Extractor(analysis, **options)._pipeline
        plain = enhancement.without_suppression(self.noisy.settings)
        self._clean = Extractor(analysis, **plain)._pipeline
        if self.noise:
            self.noisy = self.noisy.with_noise(self.noise)
        self._deltas = Steps(steps.up_to_deltas(self.noisy.enhancement, self.noisy.layout))
        self.columns = self._deltas.columns(self.noisy.static_columns)

    def rows(self, corpora: Sequence[tuple[str, Corpus]]) -> Iterator[Floats]:
        """A matrix per utterance. The corpora are the clean one and any noisy one, by name."""
        is_permissive = any(corpus.is_permissive for _, corpus in corpora)

        def refuse(key: str, cause: str) -> None:
            if not is_permissive:
                raise FrontendError(f"{key}: {cause}")
            warn(f"{key}: skipped: {cause}")

        clean, noisy = corpora[0][1], corpora[-1][1]
        if not self._is_stereo:
            for key, audio in read_utterances(clean.utterances, refuse):
                yield self._compute(self._clean, key, audio)
            return
        for name, corpus in corpora:
            if alone := corpus.speakers.keys() - (clean.speakers.keys() & noisy.speakers.keys()):
                refuse("unpaired keys", f"only {name} has {some_of(alone, 10)}")
        twins = {utterance.key: utterance for utterance in noisy.utterances}
        for key, x in read_utterances((u for u in clean.utterances if u.key in twins), refuse):
            for _, y in read_utterances([twins[key]], refuse):
                if (len(x.samples), x.rate) != (len(y.samples), y.rate):
                    lengths = (f"{len(a.samples)} samples at {a.rate:g} Hz" for a in (x, y))
                    refuse(key, f"unequal lengths, {' but '.join(lengths)}")
                    continue
                yield np.hstack(
                    (self._compute(self._clean, key, x), self._compute(self.noisy, key, y))
                )

    def _compute(self, pipeline: Pipeline, key: str, audio: Audio) -> Floats:
        try:
            outputs = pipeline.run(audio.samples[:, 0], key, Use(audio.rate, has_steps=False))
        except FrontendError as error:
            raise FrontendError(f"{key}: {error}") from None
        return np.hstack(
            [self._deltas.run(outputs[n]) for n in ("features", "noise") if n in outputs]
        )
