"""How well each detector tells frames of speech from the others."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.stats import rankdata

from frontend._arrays import Doubles

from common.markdown import table
from detectors import SILERO
from material import Labelled, Truth

# Of Silero's smoothing, in frames.
_WIDTHS, _ADVANCES = (1, 5, 11, 21, 31, 51, 71, 101), (0, 2, 4, 8, 12)
Scores = dict[str, list[Doubles]]  # By detector, for each recording.


def area_under_curve(scores: Doubles, is_speech: Truth) -> float:
    speech, rest = is_speech.sum(), (~is_speech).sum()
    return float((rankdata(scores)[is_speech].mean() - (speech + 1) / 2) / rest)


def truth_of(items: Sequence[Labelled]) -> Truth:
    return np.concatenate([item.is_speech for item in items])


def smoothed(scores: Sequence[Doubles], width: int, advance: int) -> Doubles:
    padded = (np.pad(each[advance:], (0, advance), "edge") for each in scores)
    return np.concatenate([uniform_filter1d(each, width, mode="nearest") for each in padded])


def best_smoothed_area(scores: Sequence[Doubles], is_speech: Truth) -> float:
    """The smoothing is chosen on the test itself, which favours Silero."""
    choices = (smoothed(scores, width, advance) for width in _WIDTHS for advance in _ADVANCES)
    return max(area_under_curve(choice, is_speech) for choice in choices)


def ranking_table(sets: dict[str, list[Labelled]], scores: dict[str, Scores]) -> str:
    rows = []
    for name, items in sets.items():
        is_speech, found = truth_of(items), scores[name]
        areas = [area_under_curve(np.concatenate(each), is_speech) for each in found.values()]
        rows.append((name, *areas, best_smoothed_area(found[SILERO], is_speech)))
    return table(("Area under the curve", *found, f"{SILERO}, smoothed"), rows, decimals=3)


def decision_table(sets: dict[str, list[Labelled]], scores: dict[str, Scores]) -> str:
    labels = [label for label in next(iter(scores.values())) if label != SILERO]
    rows = []
    for name, items in sets.items():
        is_speech = truth_of(items)
        kept = [np.concatenate(scores[name][label]) >= 0.5 for label in labels]
        shares = [share for k in kept for share in ((~k[is_speech]).mean(), k[~is_speech].mean())]
        rows.append((name, *(float(100 * share) for share in shares)))
    header = (f"{label}: {what}" for label in labels for what in ("speech missed", "noise kept"))
    return table(("Percent", *header), rows)
