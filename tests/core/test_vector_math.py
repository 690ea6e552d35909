import numpy as np
import pytest
from scipy.special import exp1

from frontend import _core

TINY, HUGE = np.finfo(np.float32).tiny, np.finfo(np.float32).max


def floats_between(low, high, stride=257):
    """Every `stride`-th positive float, so that each binade is covered alike."""
    first, last = np.array([low, high], np.float32).view(np.int32).tolist()
    return np.r_[np.arange(first, last, stride), last].astype(np.int32).view(np.float32)


@pytest.mark.parametrize(
    ("name", "exact", "points", "bound"),
    [
        (
            "log",
            np.log,
            lambda: np.r_[floats_between(TINY, HUGE), floats_between(0.9, 1.1, 1)],
            3e-7,
        ),
        ("exp", np.exp, lambda: np.r_[floats_between(TINY, 88), -floats_between(TINY, 87)], 2e-7),
        ("e1", exp1, lambda: floats_between(TINY, 82, 1021), 1e-6),
    ],
)
def test_relative_error_over_the_whole_range(instruction_set, name, exact, points, bound):
    x = points()
    expected = exact(x.astype(np.float64))
    assert (np.abs(_core.evaluate(name, x) - expected) <= bound * np.abs(expected)).all()


def test_extremes_saturate(instruction_set):
    low, zero, high = _core.evaluate("exp", np.float32([-np.inf, 0, np.inf]))
    assert TINY <= low < 1e-37
    assert zero == 1
    assert 1e38 < high <= HUGE
    tail = _core.evaluate("e1", floats_between(82, HUGE, 9973))
    assert ((tail >= 0) & (tail < 1e-37)).all()


def test_the_callers_denormals_survive(instruction_set):
    _core.evaluate("exp", np.float32([1]))
    assert TINY / np.float32(4) > 0
