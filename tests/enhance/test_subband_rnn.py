"""What the subband RNN's models promise beyond the rules of every method."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from frontend import Denoiser, Extractor, FrontendError, _core
from frontend._models.mel_cnn import model_file as mel_cnn_file
from frontend._models.subband_rnn import model_file

from reference.methods import subband_rnn as twin
from support import clean_speech, noisy_speech, stream_in_pieces, white_noise

DECIBELS = 10 / np.log(10)
ZEROS = np.zeros(5000, np.int16)


@pytest.fixture(params=model_file.BUILT_IN)
def preset(request):
    return request.param


def gain_db(samples, preset):
    analysis = {"kind": "fbank", "dither": 0, "scale": "int16"}
    enhanced = Extractor(**analysis, preset=preset)(samples)
    return DECIBELS * (enhanced - Extractor(**analysis)(samples))


@pytest.mark.parametrize("rate", twin.HOPS)
def test_the_twin(rate, preset):
    speech = noisy_speech(1.5, rate)
    samples = np.r_[ZEROS[:1900], speech[:rate], ZEROS + 7, speech[rate:]].astype(float)
    ours = Denoiser(rate, preset=preset, keep_noise=0, scale="int16")(samples)
    error = ours - twin.denoise(samples, rate, preset)
    # The core's 16-bit products account for all of this.
    assert DECIBELS * np.log(error @ error / (ours @ ours)) < -50


def test_any_chunking_and_instruction_set_give_the_same_bits(preset, monkeypatch):
    speech = noisy_speech(2.0, 22050)
    samples = np.r_[speech[:9000], ZEROS, speech[9000:]] / np.float32(32768)
    whole = Denoiser(22050, preset=preset)(samples)
    for name in _core.instruction_sets():
        monkeypatch.setenv("FRONTEND_ISA", name)
        assert_array_equal(stream_in_pieces(Denoiser(22050, preset=preset), samples, 0), whole)


@pytest.mark.parametrize("rate", [8000, 9300, 11025, 16000, 22050, 32000, 44100, 48000])
def test_the_delay(preset, rate):
    assert Denoiser(rate, preset=preset).delay / rate <= (
        0.06 if preset in twin.LIVE_PRESETS else 1
    )


@pytest.mark.parametrize(
    "analysis",
    [
        {"kind": "mfcc", "frame_shift": 5},
        {"kind": "fbank", "frame_shift": 30, "frame_length": 64, "snip_edges": False},
        {"kind": "plp"},
        {"kind": "spectrogram"},
        {"kind": "pitch"},
        {"kind": "mfcc", "add_pitch": True},
        {"kind": "etsi", "sample_frequency": 16000},
        {"kind": "htk", "targetkind": "MFCC_0", "sourcerate": 625, "targetrate": 1e5},
    ],
    ids=lambda analysis: analysis["kind"],
)
def test_features_are_the_plain_ones_of_the_denoised_audio(analysis):
    samples = np.tile(noisy_speech(3.0), 6) / np.float32(32768)  # Longer than one piece.
    expected = Extractor(**analysis)(Denoiser(preset="live")(samples))
    assert_array_equal(Extractor(**analysis, preset="live")(samples), expected)


@pytest.mark.parametrize("level_dbfs", [-50, -10])
def test_the_recording_level_does_not_matter(preset, level_dbfs):
    samples = noisy_speech(3.0).astype(float)
    scaled = samples * 32768 * 10 ** (level_dbfs / 20) / samples.std()
    assert_allclose(gain_db(scaled, preset), gain_db(samples, preset), atol=0.25)


@pytest.mark.parametrize("seconds", [0.4, 1.0])
def test_a_vowel_from_the_first_sample_is_kept(preset, seconds):
    times = np.arange(6400) / 16000
    samples = white_noise(round(16000 * seconds)) / 10
    samples[:6400] += sum(4000 / h * np.sin(2 * np.pi * 150 * h * times) for h in range(1, 21))
    assert gain_db(samples, preset)[:36, :15].mean(axis=0).min() > -3  # Up to 3 kHz.


@pytest.mark.parametrize("step_db", [30, -30])
def test_a_step_in_the_noise_is_followed_within_three_seconds(preset, step_db):
    steady = noisy_speech(9.0).astype(float)
    stepped = steady * np.where(np.arange(len(steady)) < 4 * 16000, 10 ** (-step_db / 20), 1)
    after, expected = (gain_db(samples, preset)[700:] for samples in (stepped, steady))
    assert np.abs(after - expected).mean() < 1
    assert expected.mean() < (-6 if preset in ("robust2", "live") else -5)


def test_noise_on_its_own_is_suppressed_from_its_onset(preset):
    noise = white_noise(3 * 16000).astype(float)
    denoised = Denoiser(preset=preset, scale="int16")(np.r_[ZEROS, noise])[len(ZEROS) :]
    gains = DECIBELS * np.log(denoised.reshape(-1, 800).var(axis=1) / noise.var())
    assert gains[0] < -3
    # With no view ahead, voice-live takes a second to tell a sudden hiss from a whisper.
    settled = 20 if preset in ("voice-live", "near") else 10
    assert gains[10:].max() < -6
    assert gains[settled:].max() < -10


def test_clean_speech_is_left_nearly_as_it_is(preset):
    samples = clean_speech(4.0)
    bands = Extractor("fbank")(samples)
    least = -1.5 if preset == "near" else -1  # It must be wary of every voice.
    assert gain_db(samples, preset)[bands > np.median(bands)].mean() > least


def test_the_default_of_a_denoiser_is_voice():
    assert Denoiser().settings == Denoiser(preset="voice").settings
    assert Denoiser(keep_noise=0.5).settings == Denoiser(preset="voice", keep_noise=0.5).settings


def test_a_model_is_about_a_megabyte(preset):
    assert Path(model_file.built_in(preset)).stat().st_size < 1.1e6


def test_models_that_cannot_be_used_are_refused():
    model = model_file.load(model_file.built_in("robust2"))
    weights, header = model.weights, {"timing": "lookahead", "training": {}}
    newer = model_file.FORMAT._replace(version=model_file.FORMAT.version + 1)
    newer.save("newer.npz", header, weights)
    model_file.FORMAT.save("narrow.npz", header, weights | {"input": weights["input"][:, :16]})
    model_file.FORMAT.save("vast.npz", header, weights | {"input": 1000 * weights["input"]})
    Path("first.npz").write_bytes(Path(mel_cnn_file.BUILT_IN).read_bytes())
    messages = {
        "newer": "upgrade",
        "narrow": "do not fit",
        "vast": "a weight exceeds",
        "first": "it is a model of the mel CNN, for the preset robust",
    }
    for name, message in messages.items():
        with pytest.raises(FrontendError, match=f"{name}.npz.*{message}"):
            Denoiser(preset="robust2", learned_model=f"{name}.npz")


def test_the_wildest_weights_give_the_same_finite_bits_everywhere(monkeypatch):
    model = model_file.load(model_file.built_in("robust2"))
    wild = {name: 7.9 * np.sign(array) for name, array in model.weights.items()}
    model_file.save("wild.npz", model._replace(weights=wild))
    results = []
    for name in _core.instruction_sets():
        monkeypatch.setenv("FRONTEND_ISA", name)
        results.append(Denoiser(learned_model="wild.npz")(noisy_speech() / 32768))
        assert np.isfinite(results[-1]).all()
        assert_array_equal(results[-1], results[0])
