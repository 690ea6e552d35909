"""A picture of what a method does to one utterance."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from frontend._errors import FrontendError
from frontend._evaluate.figures import DECIBELS_PER_NEPER, Panel, draw_panels
from frontend._options import Settings, by_name, enhancement, pick
from frontend._options.methods import METHODS
from frontend._plan.analyses import kaldi
from frontend._plan.pipeline import Pipeline

_RANGE_DB = 70
_NOT_SUPPRESSION = by_name((enhancement.PRESET, *enhancement.FOR_FEATURES))


def draw(
    options: Settings, key: str, samples: NDArray[Any], rate: float, title: str, path: str
) -> None:
    """`options` are those of compute-mfcc-feats, and the samples are on the 16-bit scale."""
    final = Pipeline("mfcc", options)
    samples = final.at_own_rate(samples, rate)
    features = final.features(samples, key)
    if not len(features):
        raise FrontendError(f"{key} is shorter than one frame")

    bands = pick((*kaldi.FRAMING, *kaldi.MEL), options) | {"seed": final.settings["seed"]}
    before = DECIBELS_PER_NEPER * Pipeline("fbank", bands).features(samples, key)
    limits = float(before.max()) - _RANGE_DB, float(before.max())
    panels = [Panel("Mel energies", before, "dB", limits)]
    if method := METHODS.get(final.settings["suppress"]):
        suppression = {k: v for k, v in final.enhancement.items() if k not in _NOT_SUPPRESSION}
        tracker = suppression.get("noise")
        enhanced = Pipeline(
            "fbank",
            bands | suppression,
            noise=suppression if tracker else None,
            tracks=method.tracks,
        )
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
