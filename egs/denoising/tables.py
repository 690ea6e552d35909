"""The results as Markdown, with paired intervals."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from frontend._arrays import Doubles

from common.markdown import table
from conditions import CLEAN, DISTANT, IN_NOISE, IN_ROOMS, VOICEBANK, Item

UNTOUCHED = "Untouched"
_DRAWS = 5000


def quality(scores: Mapping[str, Sequence[Sequence[float]]], against: str) -> str:
    rows = []
    for label, values in scores.items():
        pesq, stoi, si_sdr = np.mean(values, axis=0)
        rises = np.subtract(values, scores[against])[:, 0]
        low, high = np.percentile(rises[_draws(len(rises))].mean(axis=1), [2.5, 97.5])
        rise = "" if label == against else f"{rises.mean():+.2f} ({low:+.2f} to {high:+.2f})"
        rows.append((label, f"{pesq:.2f}", f"{stoi:.3f}", f"{si_sdr:.1f}", rise))
    return table(("Denoiser", "PESQ", "STOI", "SI-SDR, dB", "Change, PESQ"), rows)


def word_errors(
    items: Sequence[Item], words: Doubles, errors: Mapping[str, Doubles], against: str
) -> str:
    """`words` and each denoiser's `errors` are counts, one for each item."""
    conditions = np.array([item.condition for item in items])
    sentences = np.array([item.words or item.key for item in items])
    others = (VOICEBANK, IN_ROOMS, DISTANT)
    columns = {c: conditions == c for c in (CLEAN, *IN_NOISE, *others) if c in conditions}
    pools = {"sentences in noise": np.isin(conditions, IN_NOISE)}
    pools |= {condition: conditions == condition for condition in others}
    pools = {name: chosen for name, chosen in pools.items() if chosen.any()}
    rows = []
    for label, counts in errors.items():
        rates = [float(100 * counts[c].sum() / words[c].sum()) for c in columns.values()]
        changes = [
            "" if label == against else change(list(sentences[p]), counts[p], errors[against][p])
            for p in pools.values()
        ]
        rows.append((label, *rates, *changes))
    return table(("Denoiser", *columns, *(f"Change, {name}" for name in pools)), rows)


def relative_change(keys: Sequence[str], after: Doubles, before: Doubles) -> tuple[float, ...]:
    """In percent, and its 95% interval. A sentence is drawn with all its SNRs, on both sides."""
    sentence = np.unique(keys, return_inverse=True)[1]
    after, before = (np.bincount(sentence, counts).astype(float) for counts in (after, before))
    draws = _draws(len(after))
    ratios = after[draws].sum(axis=1) / np.maximum(before[draws].sum(axis=1), 1)
    overall = after.sum() / max(before.sum(), 1)
    return tuple(100 * (ratio - 1) for ratio in (overall, *np.percentile(ratios, [2.5, 97.5])))


def change(keys: Sequence[str], after: Doubles, before: Doubles) -> str:
    return "{:+.0f}% ({:+.0f} to {:+.0f})".format(*relative_change(keys, after, before))


def _draws(count: int) -> NDArray[np.int64]:
    return np.random.default_rng(0).integers(count, size=(_DRAWS, count))
