"""The starts and ends of speech, against a twin that looks at whole runs of frames."""

import pickle
from itertools import groupby

import numpy as np
import pytest

from frontend import FrontendError, SpeechDetector, TurnEvent, _core

from support import noisy_speech, white_noise

PAUSE = white_noise(16000) // 30
SAMPLES = np.r_[PAUSE, noisy_speech(1.5), PAUSE, PAUSE, noisy_speech(1.0)]


def twin(probabilities, threshold=0.5, min_speech=0.0, min_pause=0.0):
    heard = [False]
    for probability in map(float, probabilities):
        heard.append(probability >= (0.5 * threshold if heard[-1] else threshold))
    runs = [(is_speech, len(list(frames))) for is_speech, frames in groupby(heard[1:])]
    events, frame = [], 0
    for is_speech, length in runs:
        in_turn = len(events) % 2 == 1
        is_final_pause = not is_speech and frame + length == len(probabilities)
        is_long = length >= round(100 * (min_speech if is_speech else min_pause))
        if is_speech != in_turn and (is_long or is_final_pause):
            events.append(("start" if is_speech else "end", frame / 100))
        frame += length
    return events + [("end", frame / 100)] * (len(events) % 2)


@pytest.fixture(scope="module")
def detector():
    return SpeechDetector(preset="voice-live")


@pytest.mark.parametrize("seed", range(20))
def test_the_twin(seed):
    rng = np.random.default_rng(seed)
    probabilities = np.repeat(rng.random(200, np.float32), rng.integers(1, 6, 200))
    rules = rng.uniform(0.2, 0.9), *rng.choice([0, 0.01, 0.04, 0.07], 2)
    found = _core.TurnDecider(100).push(probabilities, _core.TurnRules(*rules), True)
    expected = twin(probabilities, *rules)
    assert found == [(kind == "start", time) for kind, time in expected]
    assert len(found) >= 4


@pytest.mark.parametrize("rules", [{}, {"threshold": 0.6, "min_speech": 0.1, "min_pause": 0.5}])
@pytest.mark.parametrize("pieces", [1, 7, 1000])
def test_any_chunking_gives_the_same_events(detector, pieces, rules):
    stream = detector.turns(**rules)
    events = [event for piece in np.array_split(SAMPLES, pieces) for event in stream.push(piece)]
    events += stream.flush()
    assert events == twin(detector(SAMPLES), **rules)
    assert len(events) >= 4
    assert events[0].kind == "start"
    assert 0.9 < events[0].time < 1.6


@pytest.mark.parametrize(("min_speech", "min_pause"), [(0, 0), (0.1, 0.5)])
def test_an_event_waits_only_for_the_frames_that_decide_it(detector, min_speech, min_pause):
    turns, voice = detector.turns(min_speech=min_speech, min_pause=min_pause), detector.stream()
    waits = {"start": max(1, 100 * min_speech), "end": max(1, 100 * min_pause)}
    frames, kinds = 0, set()
    for piece in np.split(SAMPLES, len(SAMPLES) // 160):
        before, frames = frames, frames + len(voice.push(piece))
        for kind, time in turns.push(piece):
            assert before < round(100 * time + waits[kind]) <= frames
            kinds.add(kind)
    assert kinds == {"start", "end"}


def test_a_voice_on_any_channel_starts_a_turn(detector):
    call = np.c_[np.zeros_like(SAMPLES), SAMPLES]
    stream = detector.turns(channels=2)
    assert stream.push(call) + stream.flush() == twin(detector(call)) != []


def test_no_audio_gives_no_events(detector):
    assert detector.turns().flush() == []


def test_an_event_pickles_under_its_public_name():
    event = TurnEvent("end", 1.5)
    assert pickle.loads(stored := pickle.dumps(event)) == event
    assert b"_turns" not in stored


def test_bad_options_are_named(detector):
    for name, value in (
        ("threshold", 2),
        ("min_pause", -1),
        ("min_speech", np.nan),
        ("padding", 1),
    ):
        with pytest.raises(FrontendError, match=name):
            detector.turns(**{name: value})
    with pytest.raises(FrontendError, match="a stream for each channel"):
        SpeechDetector(channel="each").turns()
