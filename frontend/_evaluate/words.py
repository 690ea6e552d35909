"""Word errors, and Aurora's table of word accuracy by noise and SNR."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

CLEAN = math.inf  # As an SNR.
_LOWEST_AVERAGED, _HIGHEST_AVERAGED = 0, 20
Cell = float | None  # None if it was not measured, and so for any mean that would need it.


class Condition(NamedTuple):
    noise: str | None  # None for clean speech that serves every noise.
    snr: float


class Table(NamedTuple):
    headings: list[str]
    rows: dict[str, list[Cell]]  # By label. Each ends in its average.

    def lines(self, decimals: int = 2) -> list[list[str]]:
        """The rows as text, with their labels."""
        return [
            [label, *("-" if cell is None else f"{cell:.{decimals}f}" for cell in row)]
            for label, row in self.rows.items()
        ]


def word_errors(reference: str, hypothesis: str) -> int:
    """The fewest substitutions, deletions and insertions that turn one into the other."""
    heard = hypothesis.split()
    costs = list(range(len(heard) + 1))
    for word in reference.split():
        diagonal, costs[0] = costs[0], costs[0] + 1
        for i, other in enumerate(heard, 1):
            best = min(diagonal + (word != other), costs[i] + 1, costs[i - 1] + 1)
            diagonal, costs[i] = costs[i], best
    return costs[-1]


def accuracies(counts: Iterable[tuple[Condition, int, int]]) -> dict[Condition, float]:
    """In percent, from each utterance's condition, errors and words."""
    totals: dict[Condition, tuple[int, int]] = {}
    for condition, errors, words in counts:
        earlier = totals.get(condition, (0, 0))
        totals[condition] = earlier[0] + errors, earlier[1] + words
    return {key: 100 * (1 - errors / words) for key, (errors, words) in totals.items() if words}


def by_noise_and_snr(title: str, scores: Mapping[Condition, float]) -> Table:
    """The last row is the mean of those from 20 to 0 dB, if there are any."""
    noises = list(dict.fromkeys(noise for noise, _ in scores if noise)) or ["No noise"]
    snrs = sorted({snr for _, snr in scores}, reverse=True)
    labels = {snr: "Clean" if snr == CLEAN else f"{snr:g} dB" for snr in snrs}
    rows = {
        label: [scores.get(Condition(n, snr), scores.get(Condition(None, snr))) for n in noises]
        for snr, label in labels.items()
    }
    averaged = [snr for snr in snrs if _LOWEST_AVERAGED <= snr <= _HIGHEST_AVERAGED]
    summary = f"{averaged[0]:g} to {averaged[-1]:g} dB" if averaged else ""
    return with_means([title, *noises], rows, summary, {labels[snr]: 1 for snr in averaged})


def with_means(
    headings: Sequence[str],
    rows: Mapping[str, Sequence[Cell]],
    summary: str,
    weights: Mapping[str, float],
) -> Table:
    """Adds a row `summary`, with the weighted mean of those rows, and a column of averages."""
    rows = dict(rows)
    if weights:
        columns = zip(*(rows[label] for label in weights), strict=True)
        rows[summary] = [_mean(column, list(weights.values())) for column in columns]
    averaged = {label: [*row, _mean(row, [1] * len(row))] for label, row in rows.items()}
    return Table([*headings, "Average"], averaged)


def _mean(cells: Sequence[Cell], weights: Sequence[float]) -> Cell:
    terms = [weight * cell for cell, weight in zip(cells, weights, strict=True) if cell is not None]
    return math.fsum(terms) / math.fsum(weights) if len(terms) == len(cells) else None
