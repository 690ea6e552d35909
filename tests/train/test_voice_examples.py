"""The examples that the voice models are trained on."""

from functools import partial

import numpy as np
import pytest
from numpy.random import default_rng
from scipy.ndimage import distance_transform_cdt
from scipy.signal import butter, sosfilt

from frontend._train.audio import rooms, turns
from frontend._train.audio.clips import Clip, Sources
from frontend._train.audio.sounds import unit_power
from frontend._train.subband_rnn.voice_examples import NearExamples, VoiceExamples

from support import clean_speech, white_noise

SETTINGS = {"jobs": 1, "batches": 1, "seed": 0, "noise_only": 0, "residual_db": -40}


def folders(samples):
    return [[[Clip(unit_power(np.float32(samples)), 16000)]]]


SOURCES = Sources(folders(clean_speech(6.0)), folders(white_noise(40000)))


def decay_seconds(response):
    """Schroeder's integral, from 5 to 25 dB down."""
    left = 10 * np.log10(np.cumsum(np.square(response[:0:-1], dtype=float))[::-1] + 1e-30)
    return 3 * np.sum((left < left[0] - 5) & (left > left[0] - 25)) / 16000


def test_rooms_vary_and_the_target_keeps_only_their_early_part():
    responses = [rooms.simulated(default_rng(seed)) for seed in range(40)]
    decays = list(map(decay_seconds, responses))
    assert 0.1 < min(decays) < 0.25
    assert 0.8 < max(decays) < 1.5
    for response in responses:
        early = rooms.early_part(response)
        assert (early[:480] == response[:480]).all()
        assert decay_seconds(early) < 0.3


def test_a_measured_response_starts_at_its_direct_sound():
    response = np.r_[np.zeros(900), rooms.simulated(default_rng(0))]
    assert np.flatnonzero(rooms.from_direct_sound(response))[0] == 16


def test_a_recordings_own_floor_is_neither_voice_nor_wanted():
    speech = np.pad(clean_speech(1.0)[4000:12192], (0, 64 * 256)).astype(np.float32)
    turn = turns._turn(Clip(speech + white_noise(len(speech)) / np.float32(100), 16000), None)
    assert turn.voiced[:32].mean() > 0.5
    assert not turn.voiced[34:].any()
    assert turn.wanted[-8000:].std() == pytest.approx(0.05 * turn.heard[-8000:].std(), rel=0.01)


@pytest.mark.parametrize("seed", range(6))
def test_coding_changes_a_voice_but_keeps_its_timing(seed):
    speech = np.float32(clean_speech(1.0)[: 60 * 256])
    coded = turns._coded(speech, default_rng(seed))
    levels = [
        np.log(np.square(x).reshape(-1, 256).mean(1) / x.var() + 1e-3) for x in (speech, coded)
    ]
    assert np.corrcoef(levels)[0, 1] > 0.9
    assert np.corrcoef(speech, coded)[0, 1] < 0.9999


def test_batches_depend_only_on_their_number_and_have_long_pauses(monkeypatch):
    monkeypatch.setattr(VoiceExamples, "_POOLED", 6)
    monkeypatch.setattr("frontend._train.subband_rnn.examples._FRAMES_PER_BATCH", 1024)
    examples, other = (VoiceExamples(SOURCES, SETTINGS | {"level_steps": 0}) for _ in range(2))
    batches = [examples.batch(number) for number in range(8)]
    assert all((a == b).all() for a, b in zip(batches[5], other.batch(5), strict=True))

    long = max(batches, key=lambda batch: len(batch.noisy))
    assert len(long.noisy) == 1024
    assert "0" * 100 in "".join(str(int(flag)) for flag in long.voiced[:, 0, 0])
    power = np.square(np.abs(long.target)).sum(axis=2, keepdims=True)
    assert power[long.voiced == 1].mean() > 50 * power[long.voiced == 0].mean()


def test_the_faint_floor_is_wanted_near_a_voice_and_not_in_a_long_pause(monkeypatch):
    monkeypatch.setattr(VoiceExamples, "_POOLED", 6)
    monkeypatch.setattr("frontend._train.subband_rnn.voice_examples._snr_db", lambda *_: 200)
    examples = VoiceExamples(SOURCES, SETTINGS | {"level_steps": 0})
    rng = default_rng(0)
    mixture = examples._mix(examples._scene(rng, 1023, is_plain=True), rng)
    kept = np.linalg.norm(mixture.target, axis=1) / np.linalg.norm(mixture.noisy, axis=1)
    frames_from_voice = distance_transform_cdt(mixture.voiced[:, 0] == 0)
    assert np.median(kept[(frames_from_voice > 12) & (frames_from_voice < 19)]) > 0.9
    assert kept[frames_from_voice > 25].max() < 0.06


@pytest.mark.parametrize("direct_db", [-10, 0, 15])
def test_a_moved_response_has_the_direct_sound_that_was_asked_for(direct_db):
    response = np.r_[1, np.zeros(99), white_noise(8000) / 1000].astype(np.float32)
    moved = rooms.moved(response, direct_db, default_rng(0))
    speech = butter(1, (200, 2000), "bandpass", fs=16000, output="sos")
    direct, rest = np.split(np.square(sosfilt(speech, moved)), [100])
    assert 10 * np.log10(direct.sum() / rest.sum()) == pytest.approx(direct_db, abs=0.1)


def test_a_distant_talker_reverberates_even_if_every_measured_room_is_dead():
    sources = SOURCES._replace(rooms=folders(np.r_[1, np.full(100, 0.01)]))

    def late_share(make):
        made = (make(default_rng(seed)) for seed in range(20))
        return [np.var(turn.heard - turn.wanted) / turn.heard.var() for turn in made]

    near, distant = partial(turns.near, sources, 4), partial(turns.distant, sources)
    assert min(late_share(distant)) > np.median(late_share(near))


def test_a_distant_talker_is_heard_but_neither_wanted_nor_called_a_voice(monkeypatch):
    monkeypatch.setattr(NearExamples, "_POOLED", 6)
    monkeypatch.setattr("frontend._train.subband_rnn.voice_examples._WITH_DISTANT", 1)
    monkeypatch.setattr("frontend._train.subband_rnn.voice_examples._DISTANT_SNR_DB", (80, 81, 82))
    examples = NearExamples(
        SOURCES, SETTINGS | {"level_steps": 0, "noise_only": 1, "least_direct_db": 4}
    )
    for mixture in examples._mixtures(default_rng(0), 4, 256):
        assert np.linalg.norm(mixture.target) < 0.01 * np.linalg.norm(mixture.noisy)
        assert mixture.voiced.any(axis=0).tolist() == [False, True]
