"""The beamformer on the cases that real arrays bring."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from frontend import Beamformer, Denoiser, FrontendError

from scenery import best_snr_db, from_direction, in_a_room, snr_db, talker, with_noise
from support import clean_speech, stream_in_pieces, to_int16

SPEECH = talker()
NOISY = with_noise(SPEECH)


def beamform(samples, rate=16000):
    """The linear filter alone, so that the result can be held against the speech."""
    result = Beamformer(rate, scale="int16", dereverb=False, suppress="none")(samples)
    assert result.shape == (len(samples),)
    assert np.isfinite(result).all()
    return result


def level_db(samples, wanted):
    return 20 * np.log10(samples @ wanted / (wanted @ wanted))


@pytest.mark.parametrize(
    ("channels", "rate"), [(2, 16000), (4, 8000), (16, 8000), (3, 44100), (2, 48000)]
)
def test_it_needs_no_geometry(channels, rate):
    speech = talker(2.5, channels, rate)
    noisy = with_noise(speech)
    assert best_snr_db(beamform(noisy, rate), speech) > snr_db(noisy, speech) + 3


def test_the_level_and_the_timing_are_the_first_microphones():
    assert abs(level_db(beamform(NOISY), SPEECH[:, 0])) < 0.5


def test_a_talker_from_another_direction_is_not_cancelled():
    turns = [talker(3.0, step=step, seed=seed) for seed, step in enumerate((2, 0, 2, 5))]
    speech = np.vstack([turns[0], turns[1] / 2, *turns[2:]])
    result = beamform(with_noise(speech))
    for heard, spoken in zip(np.split(result, 4), np.split(speech[:, 0], 4), strict=True):
        assert level_db(heard, spoken) > -2
        assert snr_db(heard, spoken) > 4


def test_a_moving_talker_is_followed():
    speech = np.vstack([talker(1.5, step=step, seed=step) for step in range(6)])
    assert snr_db(beamform(with_noise(speech)), speech[:, 0]) > 9


def test_the_joins_have_no_click_and_keep_the_level_and_the_reference():
    speech = np.tile(SPEECH, (3, 1))
    options = {"dereverb_block": 3, "dereverb_taps": 2, "dereverb_delay": 30, "suppress": "none"}
    result = Beamformer(scale="int16", **options)(with_noise(speech))
    levels = list(map(level_db, np.split(result, 6), np.split(speech[:, 0], 6)))
    assert max(levels) - min(levels) < 1
    steps = np.abs(np.diff(result - speech[:, 0], prepend=0))
    # The filters change where hops begin, and nothing may happen there that does not elsewhere.
    assert steps[::128].max() <= steps.reshape(-1, 128)[:, 1:].max()
    assert steps[::128].mean() < 1.2 * steps.mean()


def hissing(x):
    return 10 * x.std() * np.random.default_rng(5).standard_normal(len(x))


FAULTS = {
    "dead": lambda x: 0 * x,
    "stuck": lambda x: 0 * x + 900,
    "clipped": lambda x: (30 * x).clip(-x.max(), x.max()),
    "duplicated": lambda _: NOISY[:, 2],
    "faint": lambda x: x / 100,
    "loud": lambda x: x * 10,
    "inverted": lambda x: -x,
    "hissing": hissing,
}


@pytest.mark.parametrize("channel", [0, 1])
@pytest.mark.parametrize("fault", FAULTS)
def test_one_bad_channel(fault, channel):
    noisy = NOISY.copy()
    noisy[:, channel] = FAULTS[fault](noisy[:, channel])
    assert best_snr_db(beamform(noisy), SPEECH) > 7
    assert 0.3 < Beamformer(scale="int16")(noisy).std() / SPEECH.std() < 6


@pytest.mark.parametrize("channel", [0, 3])
@pytest.mark.parametrize("gap", [slice(90000, None), slice(90000), slice(80000, 100000)])
def test_a_channel_that_is_plugged_in_or_out(channel, gap):
    speech = np.tile(talker(step=0), (3, 1))
    noisy = with_noise(speech)
    noisy[gap, channel] = 0
    for heard, spoken in zip(np.split(beamform(noisy), 6), np.split(speech[:, 0], 6), strict=True):
        assert abs(level_db(heard, spoken)) < 1.5
        assert snr_db(heard, spoken) > 9


def test_identical_channels_pass():
    same = from_direction(NOISY[:, 0], 3, 0)
    assert snr_db(beamform(same), same[:, 0]) > 30


def test_clean_speech_passes():
    assert snr_db(beamform(SPEECH), SPEECH[:, 0]) > 20


def test_digital_silence_stays_and_teaches_nothing():
    assert not Beamformer()(np.zeros((40000, 4), np.int16)).any()
    result = beamform(np.pad(NOISY, ((80000, 80000), (0, 0))))
    assert not result[:78000].any()
    assert not result[-78000:].any()
    assert snr_db(result[80000:-80000], SPEECH[:, 0]) > 12


@pytest.mark.parametrize("count", [0, 1, 100, 1500, 6000])
def test_a_recording_shorter_than_the_filter(count):
    short = NOISY[20000:][:count]
    result = Beamformer(scale="int16", suppress="none")(short)
    assert len(result) == count
    assert np.abs(result).max(initial=0) <= 2 * np.abs(short).max(initial=0)
    assert count < 1500 or result.std() > 0.4 * SPEECH[20000:][:count].std()


def test_one_channel_gets_dereverberation_alone():
    heard = to_int16(in_a_room(clean_speech(3.0), 1)[0])
    expected = Denoiser(suppress="none", dereverb=True, dereverb_delay=2)(heard[:, 0])
    for mono in (heard, heard[:, 0]):
        assert_array_equal(Beamformer(suppress="none")(mono), expected, strict=True)


@pytest.mark.parametrize("options", [{}, {"preset": "robust2"}])
def test_a_preset_masks_the_result(options):
    noisy = np.float32(NOISY / 32768)
    mask = Denoiser(**options or {"preset": "voice", "keep_noise": 0.35})
    expected = mask(Beamformer(suppress="none")(noisy))
    assert_array_equal(Beamformer(**options)(noisy), expected, strict=True)


@pytest.mark.parametrize("options", [{}, {"dereverb": False}, {"preset": "voice-live"}])
def test_streams_pickles_and_settings(options):
    beamformer, noisy = Beamformer(**options), to_int16(NOISY / 2)
    whole = beamformer(noisy)
    assert_array_equal(stream_in_pieces(beamformer, noisy, 0, 5000, channels=4), whole, strict=True)
    assert_array_equal(pickle.loads(pickle.dumps(beamformer))(noisy), whole)
    assert Beamformer(**beamformer.settings).settings == beamformer.settings


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Beamformer()(np.zeros((100, 17))), "at most 16 channels, but this has 17"),
        (lambda: Beamformer()(NOISY.T), "transposing"),
        (lambda: Beamformer()(np.full((100, 2), np.nan)), "NaN"),
        (lambda: Beamformer(4000), "8000 Hz or more"),
        (lambda: Beamformer(link_channels=True), "unknown option"),
        (lambda: Beamformer(dereverb=False, dereverb_taps=5), "needs dereverb=True"),
    ],
)
def test_refusals(make, cause):
    with pytest.raises(FrontendError, match=cause):
        make()
