"""A picture of what a method does to one utterance."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from frontend._errors import FrontendError
from frontend._evaluate.figures import DECIBELS_PER_NEPER, Panel, draw_panels
from frontend._extractor import Extractor
from frontend._options import Settings, by_name, enhancement, pick
from frontend._options.methods import METHODS
from frontend._plan.analyses import kaldi

_RANGE_DB = 70
_NOT_SUPPRESSION = by_name((enhancement.PRESET, *enhancement.FOR_FEATURES))


def draw(
    options: Settings, key: str, samples: NDArray[Any], rate: float, title: str, path: str
) -> None:
    """`options` are those of compute-mfcc-feats, and the samples are on the 16-bit scale."""
    final = Extractor("mfcc", **options)._pipeline
    samples = final.at_own_rate(samples, rate)
    features = final.run(samples, key)["features"]
    if not len(features):
        raise FrontendError(f"{key} is shorter than one frame")

    bands = pick((*kaldi.FRAMING, *kaldi.MEL), options) | {"seed": final.settings["seed"]}
    before = DECIBELS_PER_NEPER * Extractor("fbank", scale="int16", **bands)(samples, key=key)
    limits = float(before.max()) - _RANGE_DB, float(before.max())
    panels = [Panel("Mel energies", before, "dB", limits)]
    if method := METHODS.get(final.settings["suppress"]):
        suppression = {k: v for k, v in final.enhancement.items() if k not in _NOT_SUPPRESSION}
        enhanced = Extractor("fbank", **bands | suppression)._pipeline
        if tracker := suppression.get("noise"):
            enhanced = enhanced.with_noise(suppression, method.tracks)
        outputs = enhanced.run(samples, key)
        after = DECIBELS_PER_NEPER * outputs["features"]
        if tracker:
            noise = DECIBELS_PER_NEPER * outputs["noise"]
            panels.append(Panel(f"Noise estimate ({tracker})", noise, "dB", limits))
        reach = float(np.clip(np.percentile(np.abs(after - before), 99), 6, 40))
        panels.append(Panel("Gain", after - before, "dB", (-reach, reach), "RdBu_r"))
        panels.append(Panel("Enhanced mel energies", after, "dB", limits))

    # Each column is scaled for display, since C0 would otherwise take all the colours.
    standard = (features - features.mean(axis=0)) / np.maximum(features.std(axis=0), 1e-6)
    panels.append(
        Panel("Final features, standardised", standard, "s.d.", (-3, 3), "RdBu_r", "column")
    )
    draw_panels(panels, final.analysis, title, path)
