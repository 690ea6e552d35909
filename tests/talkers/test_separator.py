"""Separator, on the meetings that are hard."""

import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import resample_poly

from frontend import FrontendError, FrontendWarning, Separator
from frontend._separating import separation, shelf

from gatherings import RATE, THREE, from_seat, gathering, likeness, part
from scenery import delayed
from support import to_int16

HEARD, TURNS, VOICES = gathering()
OVERLAP = 2.5, 3.3  # Of ann and bob.


def assert_separated(tracks, voices, least=0.8):
    """In the order in which they first speak."""
    assert len(tracks) == len(voices)
    for track, voice in zip(tracks.values(), voices.values(), strict=True):
        assert likeness(track, voice) > least


def assert_overlap_is_parted(tracks):
    for track, talker in zip(tracks.values(), ("ann", "bob"), strict=False):
        voice = part(VOICES[talker], *OVERLAP)
        assert likeness(part(track, *OVERLAP), voice) > 0.8
        assert likeness(part(HEARD[:, 0], *OVERLAP), voice) < 0.7


def test_guided_tracks_keep_length_type_level_and_timing():
    tracks, turns = Separator()(HEARD, TURNS)
    assert turns == TURNS
    assert_separated(tracks, VOICES)
    assert_overlap_is_parted(tracks)
    ann = tracks["ann"]
    assert (ann.shape, ann.dtype) == ((len(HEARD),), np.int16)
    assert 0.6 < part(ann, 0.3, 2.4).std() / part(HEARD, 0.3, 2.4).std() < 1.2
    assert not part(ann, 4, 8).any()
    floats, _ = Separator()(HEARD / 32768, turns=TURNS)
    assert_allclose(floats["ann"] * 32768, ann, atol=0.51)


def test_without_labels_it_finds_who_speaks_when():
    tracks, turns = Separator()(HEARD)
    assert [turn.talker for turn in turns] == list(tracks) == ["talker1", "talker2", "talker3"]
    assert_allclose([turn[1:] for turn in turns], [turn[1:] for turn in TURNS], atol=0.4)
    assert_separated(tracks, VOICES)
    assert_overlap_is_parted(tracks)


def test_a_stated_number_of_talkers_is_kept_to():
    assert len(Separator(talkers=2)(HEARD)[0]) == 2
    with pytest.warns(FrontendWarning, match="talkers is 16, but voices come from only"):
        Separator(talkers=16, dereverb=False)(HEARD)


@pytest.mark.parametrize(("count", "channels"), [(1, 4), (3, 2), (8, 4)])
def test_from_one_talker_to_more_than_there_are_microphones(count, channels):
    script = tuple((f"t{n}", n, 0.3 + 2 * n, 2.5 + 2 * n) for n in range(count))
    heard, _, voices = gathering(script, 2 * count + 1, channels)
    assert_separated(Separator()(heard)[0], voices, 0.75)


def test_a_talker_who_says_one_word():
    heard, turns, voices = gathering((("a", 0, 0.3, 5), ("b", 1, 5.5, 6.1), ("a", 0, 6.6, 9)), 9)
    assert_separated(Separator()(heard)[0], voices)
    assert_separated(Separator()(heard, turns)[0], voices)


def fan(count):
    return from_seat(250 * np.random.default_rng(1).standard_normal(count), 9, 4)


def loudspeaker(count):
    time = np.arange(count) / RATE
    notes = np.random.default_rng(2).choice([262, 330, 392, 523], 99)[(4 * time).astype(int)]
    tune = sum(np.sin(2 * np.pi * n * notes * time) / n for n in (1, 2, 3, 4))
    return from_seat(900 * tune * np.exp(-8 * (time % 0.25)), 9, 4)


@pytest.mark.parametrize("source", [fan, loudspeaker])
def test_a_source_with_no_voice_is_no_talker(source):
    assert_separated(Separator()(to_int16(HEARD + source(len(HEARD))))[0], VOICES, 0.75)
    assert Separator()(to_int16(source(3 * RATE))) == ({}, [])


@pytest.mark.parametrize("count", [0, 1, RATE])
def test_nobody(count):
    assert Separator()(np.zeros((count, 3), np.int16)) == ({}, [])
    assert Separator()(HEARD[:count], []) == ({}, [])


def test_a_change_of_seat_keeps_a_label_but_is_a_new_talker_without_one():
    heard, turns, voices = gathering((("a", 0, 0.3, 3), ("b", 1, 2.5, 6), ("a", 2, 5.3, 8)))
    track = Separator()(heard, turns)[0]["a"]
    for span in ((0.3, 3), (5.3, 8)):
        assert likeness(part(track, *span), part(voices["a"], *span)) > 0.8
    assert len(Separator()(heard)[0]) == 3


@pytest.mark.parametrize(
    "turns",
    [
        pytest.param([(name, start + 0.3, end + 0.3) for name, start, end in TURNS], id="late"),
        pytest.param([("ann", 0.3, 2.5), ("bob", 2.5, 5), ("cy", 5, 7.7)], id="no overlaps"),
    ],
)
def test_a_diarisers_labels_lose_no_speech(turns):
    tracks, _ = Separator()(HEARD, turns)
    assert_separated(tracks, VOICES)
    assert_overlap_is_parted(tracks)


def test_two_arrays_that_started_apart_and_a_dead_microphone():
    heard = gathering(THREE, 9, 6)[0].copy()
    heard[:, 3:] = np.stack([delayed(x, 5000) for x in heard.T[3:]], axis=1)
    heard[:, 1] = 0
    tracks, _ = Separator()(heard)
    assert_separated({name: track[: len(HEARD)] for name, track in tracks.items()}, VOICES)


@pytest.mark.parametrize(("rate", "options"), [(8000, {}), (44100, {"resample": 16000})])
def test_other_rates(rate, options):
    heard = to_int16(resample_poly(HEARD.astype(float), rate, RATE))
    tracks, _ = Separator(rate, microphones=[0, 1, 3], **options)(heard)
    own = options.get("resample", rate)
    assert_separated({k: resample_poly(1.0 * x, RATE, own) for k, x in tracks.items()}, VOICES)


def test_names_hold_across_blocks_and_threads_change_no_bit(monkeypatch):
    monkeypatch.setattr(separation, "_MIXTURE_SECONDS", 4)
    monkeypatch.setattr(separation, "_MIXTURE_CONTEXT", 1)
    script = (("a", 0, 0.3, 3), ("b", 1, 2.5, 6), ("c", 2, 6, 13), ("a", 0, 12.5, 15.7))
    heard, _, voices = gathering(script, 16, 3)
    separator = pickle.loads(pickle.dumps(Separator(dereverb_block=5)))
    (tracks, turns), (again, same_turns) = separator(heard), separator(heard, jobs=3)
    assert_separated(tracks, voices)
    assert turns == same_turns
    assert_array_equal(list(tracks.values()), list(again.values()))


def test_memory_does_not_grow_with_the_recording(monkeypatch):
    monkeypatch.setattr(separation, "_MIXTURE_SECONDS", 8)
    monkeypatch.setattr(separation, "_BACKGROUND_SECONDS", 8)
    monkeypatch.setattr(shelf, "_BYTES_IN_MEMORY", 1)
    separator, peaks = Separator(talkers=3, dereverb=False, suppress="none"), []
    for repeats in (4, 12):
        tracemalloc.start()
        blocks = (HEARD[:, :2].astype(np.float32) for _ in range(repeats))
        with separator._separated(blocks, RATE, 2, None, 1) as result:
            assert sum(map(len, result.track("talker1"))) == repeats * len(HEARD)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]


@pytest.mark.parametrize(
    ("samples", "turns", "cause"),
    [
        (HEARD[:, 0], None, "two microphones or more.*preset='near'"),
        (HEARD[:, [0, 0]], None, "only one that works"),
        (HEARD, [("ann", 7, 9)], "ann from 7 to 9 s lies beyond the recording's 8 s"),
        (HEARD, [("ann", 2, 1)], "a later end"),
        (HEARD, [("ann", 1, np.nan)], "a later end"),
        (HEARD, [(1, 2)], "a talker's name"),
    ],
)
@pytest.mark.filterwarnings("ignore::frontend.FrontendWarning")
def test_bad_input_is_refused(samples, turns, cause):
    with pytest.raises(FrontendError, match=cause):
        Separator()(samples, turns)
