"""How soon a live detector says that speech has started, and that it has ended."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from common.markdown import table
from detectors import Decision, Detectors, Span
from material import Labelled, Truth

_LEAST_PAUSE = 0.5  # Seconds between two turns. A shorter pause lies within one.
_SLACK = 0.1  # Seconds by which a start may lie outside its turn, as labels are not exact.


@dataclass
class Tally:
    start_lags: list[float] = field(default_factory=list)
    end_lags: list[float] = field(default_factory=list)
    turns: int = 0
    missed: int = 0
    false_starts: int = 0

    def add(self, decisions: Sequence[Decision], is_speech: Truth) -> None:
        times = [decision.pushed for decision in decisions]
        heard = list(zip(times[::2], [*times[1::2], np.inf], strict=False))
        turns = turns_in(is_speech)
        self.turns += len(turns)
        self.false_starts += sum(
            not any(start - _SLACK <= on <= end + _SLACK for start, end in turns) for on, _ in heard
        )
        for start, end in turns:
            own = [(on, off) for on, off in heard if on <= end + _SLACK and off > start]
            self.missed += not own
            # If the detector was on long before, it made no start for this turn.
            if own and own[0][0] >= start - _SLACK and start > 0:
                self.start_lags.append(own[0][0] - start)
            if own and end + _LEAST_PAUSE <= len(is_speech) / 100:
                self.end_lags.append(own[-1][1] - end)


def turns_in(is_speech: Truth) -> list[Span]:
    turns: list[Span] = []
    edges = np.flatnonzero(np.diff(is_speech, prepend=False, append=False)) / 100
    for start, end in edges.reshape(-1, 2):
        if turns and start - turns[-1][1] < _LEAST_PAUSE:
            start = turns.pop()[0]
        turns.append((start, end))
    return turns


def lag_table(sets: dict[str, list[Labelled]], detectors: Detectors) -> str:
    rows = []
    for name, items in sets.items():
        for label, detector in detectors.items():
            tally = Tally()
            for samples, is_speech in items:
                tally.add(detector.decisions(samples), is_speech)
            medians = (1000 * np.median(lags) for lags in (tally.start_lags, tally.end_lags))
            rows.append((name, label, *medians, tally.false_starts, tally.missed, tally.turns))
    headings = ("Lag of a start, ms", "Of an end", "False starts", "Turns missed", "Turns")
    return table(("Live", "Detector", *headings), rows, decimals=0)
