"""Denoising several channels: linked or apart, and the layouts that could be mistaken."""

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_array_equal

from frontend import Denoiser, FrontendError
from frontend._options.methods import METHODS

from support import clean_speech, frontend, noisy_speech, stream_in_pieces, wav_bytes, white_noise

VOICE = clean_speech(3.0).astype(float)
# The voice is 10 dB to the left, in noise that is as loud as it is there.
NOISE = np.stack([white_noise(len(VOICE), seed) for seed in (1, 2)], axis=1) * VOICE.std() / 1000
STEREO = (VOICE[:, None] * [1, 10**-0.5] + NOISE) / 32768


def leftness_db(stereo):
    left, right = VOICE @ stereo
    return 20 * np.log10(left / right)


def test_linking_keeps_a_voice_in_its_place():
    assert leftness_db(Denoiser(link_channels=False)(STEREO)) > 11
    assert leftness_db(Denoiser(link_channels=True)(STEREO)) == pytest.approx(10, abs=0.5)


@pytest.mark.parametrize("preset", ["voice", "voice-live"])
def test_it_is_the_default_of_the_new_presets(preset):
    assert leftness_db(Denoiser(preset=preset)(STEREO)) == pytest.approx(10, abs=0.5)
    apart = Denoiser(preset=preset, link_channels=False)
    assert_array_equal(apart(STEREO)[:, 1], apart(STEREO[:, 1]))
    assert Denoiser(**apart.settings).settings == apart.settings


@pytest.mark.parametrize("method", METHODS)
def test_linked_copies_of_a_channel_are_denoised_as_it_is_alone(method, instruction_set):
    # Upside down, a sum of the channels would be silence. But hrnr rectifies the waveform.
    signs = np.float32([1, 1 if method == "hrnr" else -1])
    mono = np.insert(noisy_speech(0.8, 8000), [3000] * 700, 0) / np.float32(32768)
    denoiser = Denoiser(8000, suppress=method, link_channels=True)
    both = stream_in_pieces(denoiser, mono[:, None] * signs, 0)
    assert_array_equal(both, denoiser(mono)[:, None] * signs)


@pytest.mark.parametrize("dead", [0, 1])
def test_a_dead_channel_stays_silent_and_does_not_stop_the_others(dead):
    stereo = STEREO * (np.arange(2) != dead)
    denoised = Denoiser(link_channels=True)(stereo)
    assert not denoised[:, dead].any()
    alone = Denoiser()(stereo[:, 1 - dead])
    assert np.abs(denoised[:, 1 - dead] - alone).max() < 0.02 * np.abs(alone).max()


def test_the_flag():
    with open("in.wav", "wb") as file:
        file.write(wav_bytes(STEREO, subtype="FLOAT"))
    frontend("denoise", "--link-channels", "in.wav", "out.wav")
    expected = Denoiser(link_channels=True)(np.float32(STEREO))
    assert_array_equal(soundfile.read("out.wav", dtype="float32")[0], expected)


def test_a_row_of_samples_is_not_taken_for_many_channels():
    row = noisy_speech()[None, :160]
    with pytest.raises(FrontendError, match=r"\(1, 160\).*transpose.*channels=160"):
        Denoiser().stream().push(row)
    stream = Denoiser().stream(channels=160)
    assert np.concatenate([stream.push(row), stream.flush()]).shape == (1, 160)
    assert Denoiser().stream().push(row[:, :32]).shape == (0, 32)
    assert Denoiser().stream(channels=2).flush().shape == (0, 2)
    with pytest.raises(FrontendError, match=r"channels is 2, but this has shape \(160, 1\)"):
        Denoiser().stream(channels=2).push(row.T)


def test_more_samples_a_second_than_any_recorder_makes_are_refused():
    with open("in.wav", "wb") as file:
        file.write(wav_bytes(np.zeros((2000, 256), np.int16), 1_000_000))
    refusal = frontend("denoise", "in.wav", "out.wav", status=255).stderr
    assert "256 channels at 1000000 Hz are too many" in refusal
