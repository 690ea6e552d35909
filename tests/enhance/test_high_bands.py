"""Above 8 kHz, where the subband RNN hears nothing, steady noise falls and speech stays."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import butter, resample_poly, sosfilt, stft

from frontend import Denoiser

from support import clean_speech, white_noise

RATE = 48000
SPEECH = resample_poly(clean_speech(4.0).astype(float), 3, 1, window=("kaiser", 12))
SPEECH = SPEECH[np.argmax(np.abs(SPEECH) > 500) :][: 3 * RATE]  # From the first sample.
TIMES = np.arange(len(SPEECH)) / RATE


def band_of_noise(low, high, seed=0):
    noise = white_noise(len(SPEECH), seed) / 1000
    return sosfilt(butter(8, [low, high], "band", fs=RATE, output="sos"), noise)


NOISES = {
    "hiss": white_noise(len(SPEECH)) / 10,
    "faint hiss": white_noise(len(SPEECH)) / 100,
    "high hiss": 100 * band_of_noise(9000, 23000),
    "whine": 200 * np.sin(2 * np.pi * 12000 * TIMES + 1),
}


@pytest.fixture(params=["voice", "voice-live", "gentle"])
def preset(request):
    return request.param


def denoise(samples, rate=RATE, **options):
    return Denoiser(rate, scale="int16", **options)(samples)


def change_db(before, after, low=10000, high=20000, rate=RATE):
    """Within that band, in each tenth of a second that has any sound."""
    hertz, _, spectra = stft([before, after], rate, nperseg=rate // 10, boundary=None, padded=False)
    powers = np.square(np.abs(spectra[:, (hertz > low) & (hertz < high)])).sum(axis=1)
    was, now = powers[:, powers[0] > 1e-3 * powers[0].max()]
    return 10 * np.log10(now / was)


@pytest.mark.parametrize("noise", NOISES)
def test_steady_noise_stays_down_during_speech(preset, noise):
    noisy = SPEECH + NOISES[noise]
    assert change_db(noisy, denoise(noisy, preset=preset)).max() < -12


@pytest.mark.parametrize("rate", [22050, 32000, 44100, 96000])
def test_other_rates(rate):
    speech = resample_poly(SPEECH, rate, RATE)
    noisy = speech + white_noise(len(speech)) / 10
    assert change_db(noisy, denoise(noisy, rate), 9500, rate / 2, rate).max() < -12


@pytest.mark.parametrize("noise", ["high hiss", "whine"])
def test_noise_that_starts_later_is_down_within_a_second(preset, noise):
    noisy = SPEECH + NOISES[noise] * (TIMES > 1)
    after = slice(2 * RATE, None)
    assert change_db(noisy[after], denoise(noisy, preset=preset)[after]).max() < -12


def test_digital_silence_is_not_learnt(preset):
    noisy, zeros = SPEECH + NOISES["high hiss"], np.zeros(RATE // 2)
    denoised = denoise(np.r_[zeros, noisy, zeros, noisy], preset=preset)
    for part in np.split(denoised, 2):
        assert change_db(noisy, part[len(zeros) :]).max() < -12


def test_a_long_s_is_kept_and_a_whine_under_it_is_not():
    """Of the networks, only this one takes a generated "s" for speech."""
    clean = np.where(np.abs(TIMES - 1.85) < 0.25, 1000 * band_of_noise(4000, 14000), SPEECH)
    during = slice(round(1.65 * RATE), round(2.05 * RATE))
    noisy = clean + NOISES["whine"] / 4
    for samples in (clean, noisy):
        denoised = denoise(samples, preset="gentle")[during]
        heard, above = (
            change_db(samples[during], denoised, *band) for band in ((6250, 8000), (8500, 11500))
        )
        assert heard.mean() > -6
        assert above.mean() > heard.mean() - 1
    assert change_db(noisy[during], denoised, 11980, 12020).max() < -12


@pytest.mark.parametrize("lead_in", [0, RATE])
def test_a_held_note_keeps_its_high_harmonics(lead_in):
    phase = 2 * np.pi * np.cumsum(220 + 4 * np.sin(2 * np.pi * 5.5 * TIMES)) / RATE
    note = sum(2000 / h * np.sin(h * phase) for h in range(1, 70))
    samples = np.r_[white_noise(lead_in) / 500, note]
    denoised = denoise(samples, preset="voice-live")[lead_in:]
    heard, above = (change_db(note, denoised, *band) for band in ((6250, 8000), (8500, 15000)))
    assert heard.mean() > -3
    assert above.mean() > heard.mean() - 0.5


def test_the_strength_the_floor_and_the_kept_noise_hold_there_too():
    noisy = SPEECH + NOISES["whine"]
    assert_array_equal(denoise(noisy, strength=0), np.float32(noisy))
    for options in ({"keep_noise": 0.5}, {"keep_noise": 0, "gain_floor_db": -6}):
        assert_allclose(change_db(noisy, denoise(noisy, **options)), -6, atol=0.2)


def test_linked_channels():
    noisy = np.stack([SPEECH + NOISES["whine"], SPEECH / 2 + NOISES["high hiss"]], axis=1)
    for before, after in zip(noisy.T, denoise(noisy, link_channels=True).T, strict=True):
        assert change_db(before, after).max() < -12
