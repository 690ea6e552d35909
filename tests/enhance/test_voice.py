"""What voice and voice-live add to the subband RNN's other models."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from frontend import Denoiser, Extractor, FrontendError
from frontend._options import audio
from frontend._plan import Frames, Plan, make_engine, stages

from reference.methods import subband_rnn as twin
from support import clean_speech, noisy_speech, white_noise


@pytest.fixture(params=["voice", "voice-live"])
def preset(request):
    return request.param


def detector(preset):
    own = stages.STAGES["denoise"](stages.Request(audio.resolve({"preset": preset}), 16000))
    return make_engine(
        Plan(frames=Frames(own["analysis"], own["enhancement"], [{"name": "voice"}]))
    )


def decibels(after, before):
    return 10 * np.log10(np.square(after, dtype=float).sum() / np.square(before, dtype=float).sum())


def test_the_probability_of_a_voice_agrees_with_the_twin(preset, instruction_set):
    samples = np.r_[white_noise(8000) // 3, np.zeros(2000, np.int16), noisy_speech(1.5)]
    whole = detector(preset).open().push(samples, 1.0, True)["voice"]
    assert_allclose(whole[:, 0], twin.voice(samples, 16000, preset), atol=0.01)
    assert whole[10:30, 0].mean() < 0.2
    assert not whole[33:38].any()
    assert np.percentile(whole[45:, 0], 70) > 0.8

    stream, pieces = detector(preset).open(), np.array_split(samples, 71)
    given = [stream.push(piece, 1.0, piece is pieces[-1])["voice"] for piece in pieces]
    assert_array_equal(np.concatenate(given), whole)


def test_the_older_models_hear_no_voice():
    with pytest.raises(FrontendError, match="does not hear one"):
        detector("gentle")


def test_an_offset_changes_nothing(preset):
    quiet = np.r_[np.zeros(4000), noisy_speech(2.0) / 32768 / 10]
    denoiser = Denoiser(preset=preset)
    assert decibels(denoiser(quiet + 0.05) - denoiser(quiet), denoiser(quiet)) < -55


def test_strength_zero_keeps_even_the_offset(preset):
    samples = noisy_speech() + 500
    assert_array_equal(Denoiser(preset=preset, strength=0)(samples), samples)


def test_hiss_stays_down_after_speech(preset):
    speech = np.trim_zeros(clean_speech(3.0)).astype(float)
    noisy = np.pad(speech, (8000, 48000))
    noisy += white_noise(len(noisy)) * (speech.std() / 1000 * 10 ** (-25 / 20))
    denoised = Denoiser(preset=preset, scale="int16")(noisy)
    after, before = (x[-41600:].reshape(-1, 3200) for x in (denoised, noisy))
    assert max(map(decibels, after, before)) < -12


def test_features_are_those_of_the_denoised_audio(preset):
    samples = noisy_speech() / np.float32(32768)
    expected = Extractor()(Denoiser(preset=preset)(samples))
    assert_array_equal(Extractor(preset=preset)(samples), expected)


def test_the_delays():
    assert Denoiser(preset="voice").delay == Denoiser(preset="robust2").delay
    assert Denoiser(preset="voice-live").delay <= 0.06 * 16000
