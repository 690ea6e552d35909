"""The rows that a mapping is trained on: the clean features, the noisy ones, and the noise's."""

from collections.abc import Iterator

import numpy as np

from frontend._arrays import Floats
from frontend._errors import FrontendError
from frontend._formats.audio.samples import Audio
from frontend._formats.kaldi.reader import pair_by_key
from frontend._formats.kaldi.waves import open_waves
from frontend._models.mapping import model_file
from frontend._options import Settings, enhancement
from frontend._plan.pipeline import Pipeline, htk_options
from frontend._plan.post import steps
from frontend._plan.post.running import Steps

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
        self.noisy = Pipeline(analysis, options, defers_steps=True, noise=self.noise or None)
        plain = enhancement.without_suppression(self.noisy.settings)
        self._clean = Pipeline(analysis, plain, defers_steps=True)
        self._deltas = Steps(steps.up_to_deltas(self.noisy.enhancement, self.noisy.layout))
        self.columns = self._deltas.columns(self.noisy.dimension)

    def rows(self, tables: list[str]) -> Iterator[Floats]:
        """A matrix per utterance. `tables` are the clean audio and, for most kinds, the noisy."""
        with open_waves(tables[0]) as clean:
            if not self._is_stereo:
                yield from (self._compute(self._clean, key, audio) for key, audio in clean)
                return
            with open_waves(tables[1]) as noisy:
                for key, x, y in pair_by_key(clean, noisy):
                    if (len(x.samples), x.rate) != (len(y.samples), y.rate):
                        lengths = " but ".join(
                            f"{len(a.samples)} samples at {a.rate:g} Hz" for a in (x, y)
                        )
                        (clean if clean.specifier.permissive else noisy).refuse(
                            f"{key}: unequal lengths, {lengths}"
                        )
                        continue
                    yield np.hstack(
                        (self._compute(self._clean, key, x), self._compute(self.noisy, key, y))
                    )

    def _compute(self, pipeline: Pipeline, key: str, audio: Audio) -> Floats:
        try:
            outputs = pipeline.run(audio.samples[:, 0], key, audio.rate)
        except FrontendError as error:
            raise FrontendError(f"{key}: {error}") from None
        return np.hstack(
            [self._deltas.run(outputs[n]) for n in ("features", "noise") if n in outputs]
        )
