"""What --preset=robust promises beyond the rules of every method."""

import hashlib
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from test_twins import check

from frontend import Extractor, FrontendError
from frontend._models.mel_cnn import model_file

from support import clean_speech, noisy_speech, white_noise

DECIBELS = 10 / np.log(10)


def gain_db(samples, **analysis):
    analysis = {"kind": "fbank", "dither": 0, "scale": "int16", **analysis}
    enhanced = Extractor(**analysis, preset="robust")(samples)
    return DECIBELS * (enhanced - Extractor(**analysis)(samples))


def test_the_released_weights_never_change():
    digest = hashlib.sha256(Path(model_file.BUILT_IN).read_bytes()).hexdigest()
    assert digest.startswith("a9ac4baee844fd81")


def test_it_keeps_the_dimension_and_streams_within_a_second():
    extractor = Extractor(preset="robust", frame_shift=12.5)
    assert extractor.dimension == 13
    assert extractor.delay * extractor.frame_shift < 1


@pytest.mark.parametrize("level_dbfs", [-50, -10])
def test_the_recording_level_does_not_matter(level_dbfs):
    samples = noisy_speech(3.0).astype(float)
    scaled = samples * 32768 * 10 ** (level_dbfs / 20) / samples.std()
    assert_allclose(gain_db(scaled), gain_db(samples), atol=0.01)


@pytest.mark.parametrize("seconds", [0.4, 1.0])
def test_a_vowel_from_the_first_sample_is_kept(seconds):
    times = np.arange(6400) / 16000
    samples = white_noise(round(16000 * seconds)) / 10
    samples[:6400] += sum(4000 / h * np.sin(2 * np.pi * 150 * h * times) for h in range(1, 21))
    assert gain_db(samples)[:36, :15].mean(axis=0).min() > -3  # The bands up to 3 kHz.


@pytest.mark.parametrize("step_db", [30, -30])
def test_a_step_in_the_noise_is_forgotten_within_three_seconds(step_db):
    steady = noisy_speech(9.0).astype(float)
    stepped = steady * np.where(np.arange(len(steady)) < 4 * 16000, 10 ** (-step_db / 20), 1)
    assert_allclose(gain_db(stepped)[700:], gain_db(steady)[700:], atol=0.01)
    assert gain_db(steady)[700:].mean() < -6


def test_noise_on_its_own_is_suppressed():
    samples = white_noise(8 * 16000) * np.where(np.arange(8 * 16000) < 4 * 16000, 1 / 30, 1)
    gains = gain_db(samples).mean(axis=1)
    assert max(gains[:300].max(), gains[700:].max()) < -15


def test_clean_speech_is_left_nearly_as_it_is():
    samples = clean_speech(4.0)
    bands = Extractor("fbank")(samples)
    assert gain_db(samples)[bands > np.median(bands)].mean() > -1


@pytest.mark.parametrize("rate", [8000, 11025, 16000, 22050, 48000])
@pytest.mark.parametrize("bands", [23, 80])
def test_any_rate_and_number_of_bands(rate, bands):
    analysis = {"sample_frequency": rate, "num_mel_bins": bands}
    plain = Extractor("fbank", **analysis)
    clean, noisy = plain(clean_speech(2.0, rate)), noisy_speech(2.0, rate)
    enhanced = Extractor("fbank", **analysis, preset="robust")(noisy)
    assert np.square(enhanced - clean).mean() < 0.4 * np.square(plain(noisy) - clean).mean()


def test_the_twin_above_16_khz():
    check("learned", analysis={"sample_frequency": 32000, "num_mel_bins": 40})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"frame_shift": 20}, "frame shift of 8 to 12.5 ms, not 20"),
        ({"frame_length": 64}, "frame length of 20 to 40 ms, not 64"),
        ({"sample_frequency": 4000}, "8000 Hz or more, not 4000"),
        ({"noise": "mcra"}, "^noise has no effect"),
        ({"learned_model": "absent.npz"}, "cannot open 'absent.npz'"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(FrontendError, match=message):
        Extractor(preset="robust", **options)


def test_models_that_cannot_be_used_are_refused():
    weights = model_file.load(model_file.BUILT_IN)
    model_file.FORMAT._replace(version=2).save("newer.npz", {}, weights)
    model_file.FORMAT.save("narrow.npz", {}, weights | {"input": weights["input"][:, :16]})
    Path("cut.npz").write_bytes(Path(model_file.BUILT_IN).read_bytes()[:-900])
    for name, message in {"newer": "upgrade", "narrow": "do not fit", "cut": "damaged"}.items():
        with pytest.raises(FrontendError, match=f"{name}.npz.*{message}"):
            Extractor(preset="robust", learned_model=f"{name}.npz")


def test_output_is_finite_whatever_the_weights():
    weights = model_file.load(model_file.BUILT_IN)
    model_file.FORMAT.save("vast.npz", {}, {name: 1e20 * array for name, array in weights.items()})
    assert np.isfinite(Extractor(preset="robust", learned_model="vast.npz")(noisy_speech())).all()
