"""Word accuracy over chosen conditions, with bootstrap intervals."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from frontend._arrays import Doubles
from frontend._evaluate import words

from corpus import AVERAGED_SNRS

_KEY = re.compile(r"(\w+):([^-]+)-(?:clean|(\w+)-(-?\d+))")
_RESAMPLES = 2000
CLEAN = (None,)


class Estimate(NamedTuple):
    value: float
    resampled: Doubles  # Every estimate over the same conditions uses the same draws, so they pair.

    def minus(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value - other.value, self.resampled - other.resampled)

    @staticmethod
    def mean(runs: Sequence["Estimate"]) -> "Estimate":
        values, resampled = zip(*runs, strict=True)
        return Estimate(float(np.mean(values)), np.mean(resampled, axis=0))

    @property
    def interval(self) -> tuple[float, float]:
        """95%."""
        low, high = np.percentile(self.resampled, [2.5, 97.5])
        return float(low), float(high)

    def __str__(self) -> str:
        return "{:.1f} ({:.1f} to {:.1f})".format(self.value, *self.interval)


def _condition(key: str) -> tuple[str, str, str | None, int | None]:
    """The set, the string, the noise and the SNR."""
    match = _KEY.fullmatch(key)
    assert match, key
    return match[1], match[2], match[3], int(match[4]) if match[4] else None


def is_in_mean(key: str) -> bool:
    test_set, _, _, snr = _condition(key)
    return test_set in ("A", "B") and snr in AVERAGED_SNRS


class Scores:
    def __init__(self, errors: dict[str, list[int]]) -> None:
        self._rows = [(*_condition(key), counts) for key, counts in errors.items()]

    def accuracy(
        self, sets: Collection[str] = ("A", "B"), snrs: Collection[int | None] = AVERAGED_SNRS
    ) -> float:
        errors, spoken = self._by_string(sets, snrs).sum(axis=0)
        return float(100 * (1 - errors / spoken))

    def estimate(self, sets: Collection[str] = ("A", "B")) -> Estimate:
        """Resamples whole strings, since one string's errors in its many noises go together."""
        counts = self._by_string(sets, AVERAGED_SNRS)
        draws = np.random.default_rng(0).integers(len(counts), size=(_RESAMPLES, len(counts)))
        errors, spoken = counts[draws].sum(axis=1).T
        return Estimate(self.accuracy(sets), 100 * (1 - errors / spoken))

    def by_noise_and_snr(self, title: str) -> words.Table:
        """Of sets A and B."""
        counts = (
            (words.Condition(noise, words.CLEAN if snr is None else snr), errors, spoken)
            for test_set, _, noise, snr, (errors, spoken) in self._rows
            if test_set in ("A", "B")
        )
        return words.by_noise_and_snr(title, words.accuracies(counts))

    def _by_string(self, sets: Collection[str], snrs: Collection[int | None]) -> Doubles:
        totals: dict[str, Doubles] = {}
        for test_set, string, _, snr, counts in self._rows:
            if test_set in sets and snr in snrs:
                totals[string] = totals.get(string, 0) + np.array(counts, float)
        return np.array([totals[string] for string in sorted(totals)])
