"""Compares found turns with the true ones."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

_FRAMES_PER_SECOND = 100
Turns = Sequence[tuple[str, float, float]]


class Match(NamedTuple):
    names: dict[str, str]  # From a true talker to the found one, if there is any.
    wrong: int  # Frames of a talker that are missed, added or given to another. There is no collar.
    spoken: int


def match(true: Turns, found: Turns) -> Match:
    frames = round(max(end for _, _, end in (*true, *found)) * _FRAMES_PER_SECOND)
    (true_names, truth), (found_names, guess) = _grid(true, frames), _grid(found, frames)
    shared = truth @ guess.T
    rows, columns = linear_sum_assignment(shared, maximize=True)
    wrong = np.maximum(truth.sum(axis=0), guess.sum(axis=0)).sum() - shared[rows, columns].sum()
    names = {true_names[i]: found_names[j] for i, j in zip(rows, columns, strict=True)}
    return Match(names, int(wrong), int(truth.sum()))


def _grid(turns: Turns, frames: int) -> tuple[list[str], NDArray[np.int64]]:
    names = sorted({name for name, _, _ in turns})
    grid = np.zeros((len(names), frames), np.int64)
    for name, *times in turns:
        start, end = (round(seconds * _FRAMES_PER_SECOND) for seconds in times)
        grid[names.index(name), start:end] = 1
    return names, grid
