"""Arrays with late, faulty or foreign channels, over seeded random rooms, lags and noises."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.signal import fftconvolve, resample

from frontend import Beamformer, Denoiser, FrontendError, FrontendWarning

from common import synthetic
from scenery import delayed, lost_percent, snr_db
from support import stream_in_pieces

RATE, COUNT = 8000, 64000
TIME = np.arange(COUNT) / RATE
SPOKEN = slice(COUNT // 4, -COUNT // 4)
LINEAR = Beamformer(RATE, scale="int16", suppress="none")


def through_a_room(dry, rng, channels=3):
    """From somewhere in it, with a direct sound 4 dB above the reverberation."""
    time = np.arange(2400)[:, None] / RATE
    responses = rng.standard_normal((len(time), channels)) * 10 ** (-10 * time) * (time > 0.003)
    responses *= 0.63 / np.linalg.norm(responses, axis=0)
    responses[rng.integers(4, size=channels), range(channels)] = 1
    return fftconvolve(dry[:, None], responses, axes=0)[: len(dry)]


def voice(rng, count=COUNT):
    return synthetic.speech(count / RATE, RATE, rng.integers(1 << 30))


def heard(dry, rng):
    noise = through_a_room(synthetic.noise(len(dry), rng.integers(1 << 30)), rng)
    hiss = 20 * rng.standard_normal(noise.shape)
    return through_a_room(dry, rng) + rng.uniform(100, 400) * noise + hiss


@cache
def healthy(seed):
    """The voice keeps two seconds from each end, so that no offset cuts it."""
    rng = np.random.default_rng(seed)
    dry = np.pad(voice(rng, COUNT // 2), COUNT // 4)
    array = heard(dry, rng)
    return dry, array, LINEAR(array)


@pytest.fixture(params=range(3))
def seed(request):
    return request.param


@pytest.fixture
def rng(seed):
    return np.random.default_rng([1, seed])


def run(samples, processor=LINEAR):
    stream = processor.stream()
    return np.concatenate([stream.push(samples), stream.flush()]), "\n".join(stream.findings())


def quality_db(result, dry):
    """The share of the result that is the voice through a short filter, with no other delay."""
    spans = np.lib.stride_tricks.sliding_window_view(np.pad(dry, (79, 16)), 96)
    return snr_db(result, spans @ np.linalg.solve(spans.T @ spans, spans.T @ result))


def test_a_healthy_array_is_left_as_it_is(seed):
    dry, array, result = healthy(seed)
    assert run(array)[1] == ""
    assert_array_equal(
        Beamformer(**LINEAR.settings, microphones=range(3), scale="int16")(array), result
    )
    assert quality_db(result, dry) > quality_db(array[:, 0], dry) + 3


@pytest.mark.parametrize(("least", "most"), [(0.01, 0.028), (0.05, 0.3), (1, 2)])
def test_offsets(seed, rng, least, most):
    dry, array, tidy = healthy(seed)
    lags = [0, *(rng.uniform(least, most, 2) * rng.choice([-RATE, RATE], 2)).astype(int)]
    result, found = run(np.stack(list(map(delayed, array.T, lags)), axis=1))
    assert quality_db(result[SPOKEN], dry[SPOKEN]) > quality_db(tidy[SPOKEN], dry[SPOKEN]) - 1
    assert found.count("is aligned") == 2 == len(found.splitlines())


def test_the_result_has_the_timing_of_a_late_first_channel(seed):
    dry, array, tidy = healthy(seed)
    result, found = run(np.c_[delayed(array[:, 0], 400), array[:, 1:]])
    assert quality_db(result, delayed(dry, 400)) > quality_db(tidy, dry) - 1
    assert "channel 1 is 50 ms early" in found


@pytest.mark.parametrize("late", [0, 2])
def test_dereverberation_keeps_a_late_channel_and_its_timing(seed, rng, late):
    array = np.tile(healthy(seed)[1][12000:-12000], (2, 1))
    lags = rng.integers(200, 4000) * (np.arange(3) == late)
    dereverberate = Denoiser(RATE, suppress="none", dereverb=True, dereverb_block=5, scale="int16")
    result, found = run(np.stack(list(map(delayed, array.T, lags)), axis=1), dereverberate)
    for ours, tidy, plain, lag in zip(result.T, dereverberate(array).T, array.T, lags, strict=True):
        assert snr_db(ours, delayed(tidy, lag)) > snr_db(plain, tidy) + 2
    assert "is aligned" in found


def test_dereverberation_treats_unrelated_channels_as_it_would_alone(seed, rng):
    array, other = healthy(seed)[1], heard(np.pad(voice(rng, 12000), (0, COUNT - 12000)), rng)
    dereverberate = Denoiser(RATE, suppress="none", dereverb=True, scale="int16")
    result = dereverberate(np.c_[array[:, 0], other[:, 0], array[:, 1]])
    assert_array_equal(result[:, ::2], dereverberate(array[:, :2]))
    assert_array_equal(result[:, 1], dereverberate(other[:, 0]))


def buzz(rng):
    harmonics = np.arange(1, 60)[:, None]
    phases = 2 * np.pi * rng.choice([50, 60]) * harmonics * TIME + rng.uniform(0, 1, (59, 1))
    return rng.uniform(100, 2000) * np.sum(np.sin(phases) / harmonics, 0) + rng.normal(0, 3, COUNT)


def timecode(rng):
    flips = np.c_[np.ones(COUNT // 4), rng.integers(2, size=COUNT // 4)]
    return 8000 * (-1.0) ** np.repeat(np.cumsum(flips), 2)


FAULTS = {
    "buzz": buzz,
    "timecode": timecode,
    "last bit": lambda rng: rng.integers(-1, 2, COUNT),
    "two buzz": lambda rng: buzz(rng)[:, None] * [1, 0.5],
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_first_channel_with_no_voice_is_left_out(seed, rng, fault):
    dry, array, tidy = healthy(seed)
    result, found = run(np.c_[FAULTS[fault](rng), array])
    assert quality_db(result, dry) > quality_db(tidy, dry) - 0.5
    assert found.startswith("channel 0 hears neither a voice")


def test_beside_one_microphone_too(seed, rng):
    microphone = healthy(seed)[1][:, 0]
    assert snr_db(LINEAR(np.c_[buzz(rng), microphone]), LINEAR(microphone)) > 40


@pytest.mark.parametrize("others", [1, 2])
def test_a_first_microphone_that_dies(seed, rng, others):
    dry = voice(rng, 2 * COUNT)
    array, death = heard(dry, rng)[:, : others + 1], rng.integers(COUNT // 2, COUNT)
    array[death:, 0] = rng.integers(-1, 2, len(array) - death)
    result, found = run(array)
    rest = LINEAR(array[:, 1:])[death:]
    assert quality_db(result[death:], dry[death:]) > quality_db(rest, dry[death:]) - 1
    assert lost_percent(result, dry) < 3
    assert "channel 0" in found


@pytest.mark.parametrize("place", [0, 3])
@pytest.mark.parametrize("in_turns", [False, True])
def test_a_loopback_is_left_out(seed, rng, place, in_turns):
    dry, array, _ = healthy(seed)
    playback = 3 * voice(rng) * (dry == 0 if in_turns else 1)
    array = array + through_a_room(delayed(playback, rng.integers(800)), rng) / 17
    result, found = run(np.insert(array, place, playback, axis=1))
    assert quality_db(result, dry) > quality_db(LINEAR(array), dry) - 0.5
    assert found.startswith(f"channel {place} lacks a sound")


def test_a_processed_copy_is_left_out(seed, rng):
    dry, array, tidy = healthy(seed)
    copy = 3 * Denoiser(RATE, scale="int16")(array.mean(axis=1))
    result, found = run(np.c_[delayed(copy, rng.integers(320, 800)), array])
    assert quality_db(result, dry) > quality_db(tidy, dry) - 0.5
    assert found.startswith("channel 0 ")


@pytest.mark.parametrize(("bleed", "echo"), [(0, 0), (0.05, 40), (0.1, 1500)])
def test_tracks_are_no_array_and_every_voice_is_kept(rng, bleed, echo):
    turns = (np.arange(2 * COUNT) + rng.integers(COUNT)) // rng.integers(20000, 40000) % 2
    host, guest = (voice(rng, 2 * COUNT) * (turns == who) for who in (0, 1))
    tracks = np.c_[host + bleed * delayed(guest, echo), guest + bleed * delayed(host, echo)]
    with pytest.warns(FrontendWarning, match="no array.*denoise --mono"):
        result = LINEAR(tracks + rng.normal(0, 10, tracks.shape))
    assert max(lost_percent(result, host), lost_percent(result, guest)) < 2


def test_a_voice_from_elsewhere_is_left_out_with_a_warning(seed, rng):
    dry, array, tidy = healthy(seed)
    with pytest.warns(FrontendWarning, match="channel 0 has a voice that the array does not hear"):
        result = LINEAR(np.c_[voice(rng), array])
    assert quality_db(result, dry) > quality_db(tidy, dry) - 0.5


def drifting(samples, share):
    fine = resample(samples, 8 * len(samples))
    return np.interp(8 * (1 - share) * np.arange(len(samples)), np.arange(len(fine)), fine)


def test_a_clock_that_drifts_too_far_is_named(rng):
    dry = voice(rng)
    array, share = heard(dry, rng), rng.uniform(3e-4, 1e-3)
    with pytest.warns(FrontendWarning, match="channel 2 drifts by .* clock") as caught:
        result = LINEAR(np.c_[array[:, :2], drifting(array[:, 2], share)])
    assert int(str(caught[0].message).split()[4]) == pytest.approx(1e6 * share, rel=0.2)
    assert quality_db(result, dry) > quality_db(LINEAR(array[:, :2]), dry) - 0.5


def test_a_lag_that_changes_is_followed_in_any_chunking(instruction_set, monkeypatch):
    rng = np.random.default_rng(7)
    dry = voice(rng, 3 * COUNT)
    array = heard(dry, rng)[:, :2]
    quick = Beamformer(RATE, scale="int16", suppress="none", dereverb=False)
    tidy = quick(array)
    array[COUNT:, 1:] = np.roll(array, -700, axis=0)[COUNT:, 1:]  # A recorder has lost samples.
    array = np.c_[np.tile(buzz(rng), 3), array]
    result = stream_in_pieces(quick, array, 0, 9000, channels=3)
    end = slice(2 * COUNT, None)
    assert quality_db(result[end], dry[end]) > quality_db(tidy[end], dry[end]) - 1
    monkeypatch.setenv("FRONTEND_ISA", "baseline")
    assert_array_equal(result, Beamformer(**quick.settings, scale="int16")(array))


def test_dereverberation_aligns_alike_in_any_chunking(instruction_set, monkeypatch):
    array = np.stack(list(map(delayed, healthy(0)[1].T, (900, 0, 300))), axis=1)
    options = {"suppress": "none", "dereverb": True, "dereverb_block": 2, "scale": "int16"}
    result = stream_in_pieces(Denoiser(RATE, **options), array, 0, 9000, channels=3)
    monkeypatch.setenv("FRONTEND_ISA", "baseline")
    assert_array_equal(result, Denoiser(RATE, **options)(array))


def test_named_microphones_are_used_and_aligned(rng):
    _, array, tidy = healthy(0)
    wide = np.c_[np.zeros((COUNT, 17)), buzz(rng), array, delayed(array[:, 2], 800)]

    def named(channels):
        return Beamformer(**LINEAR.settings, scale="int16", microphones=channels)

    assert_array_equal(named("18,19,20")(wide), tidy)
    assert run(wide, named([18, 17, 21]))[1].startswith("channel 21 is 100 ms late")
    with pytest.raises(FrontendError, match="so no channel 22"):
        named([1, 22])(wide)


@pytest.mark.parametrize("named", ["", "1,1", "1,", "a", "-1", [], [0.5]])
def test_a_bad_list_of_microphones(named):
    with pytest.raises(FrontendError, match="must be different channels"):
        Beamformer(microphones=named)


@pytest.mark.parametrize("make", [Beamformer, lambda rate: Denoiser(rate, dereverb=True)])
def test_an_array_that_would_not_fit_in_memory_is_refused(make):
    with pytest.raises(FrontendError, match="16 channels at 1000000 Hz are too many for an array"):
        make(1_000_000)(np.zeros((20, 16), np.int16))
