"""The measures of egs/speech, on cases whose answers are known."""

import sys

import numpy as np
import pytest

from frontend import SpeechDetector

from support import ROOT, noisy_speech, white_noise

sys.path += [str(ROOT / "egs" / name) for name in ("", "denoising", "speech")]

from detectors import Decision, Ours
from lags import Tally
from ranking import area_under_curve, best_smoothed_area


def truth(*spans):
    is_speech = np.zeros(1000, bool)
    for start, end in spans:
        is_speech[start:end] = True
    return is_speech


def test_the_area_is_the_share_of_pairs_in_the_right_order():
    is_speech = truth((100, 400))
    scores = np.round(is_speech + np.random.default_rng(0).standard_normal(1000))
    differences = np.subtract.outer(scores[is_speech], scores[~is_speech])
    assert area_under_curve(scores, is_speech) == pytest.approx(
        np.sign(differences).mean() / 2 + 0.5
    )


def test_smoothing_forgives_a_late_detector():
    is_speech, late = truth((100, 400)), truth((108, 408)).astype(float)
    assert area_under_curve(late, is_speech) < best_smoothed_area([late], is_speech) == 1


def test_lags_false_starts_and_missed_turns():
    times = (0.3, 0.4, 1.05, 1.9, 2.3, 3.12, 7.08, 8.2)
    tally = Tally()
    decisions = [Decision(number % 2 == 0, time) for number, time in enumerate(times)]
    tally.add(decisions, truth((100, 180), (220, 300), (500, 600), (700, 800)))
    assert (tally.turns, tally.missed, tally.false_starts) == (3, 1, 1)
    assert tally.start_lags == pytest.approx([0.05, 0.08])
    assert tally.end_lags == pytest.approx([0.12, 0.2])


def test_a_decision_is_timed_as_a_caller_would_time_it():
    pause = white_noise(24000) // 30
    samples = np.r_[pause, noisy_speech(1.0), pause]
    stream = SpeechDetector(preset="voice-live").turns()
    expected = [
        (event.kind == "start", count / 100)
        for count, piece in enumerate(np.split(samples, 400), 1)
        for event in stream.push(piece)
    ]
    assert Ours("voice-live").decisions(samples) == expected != []
