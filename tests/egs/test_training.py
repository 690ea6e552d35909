"""The training recipe's check of its sources, and its training of detectors."""

import hashlib
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from frontend import Denoiser, SpeechDetector
from frontend._models.subband_rnn import model_file

from support import (
    ROOT,
    clean_speech,
    noisy_speech,
    optional,
    run,
    to_int16,
    wav_bytes,
    white_noise,
)

RECIPE = ROOT / "egs" / "training"


@pytest.fixture
def folders():
    optional("torch")
    echo = white_noise(2000) * np.exp(-np.arange(2000) / 300)
    sounds = {"speech": clean_speech(4.0), "noise": white_noise(32000), "rooms": to_int16(echo)}
    for folder, samples in sounds.items():
        Path(folder).mkdir()
        Path(folder, "a.wav").write_bytes(wav_bytes(samples))
    return "speech", "noise", "speech", "rooms", "noise"


def test_a_detector_is_trained_in_every_layer(folders):
    options = "--steps=2", "--start-from=voice-live"
    run([sys.executable, RECIPE / "detector.py", *options, *folders, "new"])
    start, new = map(model_file.load, (model_file.built_in("voice-live"), "new-live.npz"))
    assert new.weights.keys() == start.weights.keys() - {"output"}
    assert all((weights != start.weights[name]).any() for name, weights in new.weights.items())
    found = SpeechDetector(learned_model="new-live.npz")(noisy_speech(2.0))
    assert np.median(found[50:]) > 0.5


def test_a_later_stage_of_a_detector_starts_from_the_whole_network(folders):
    script = [sys.executable, RECIPE / "detector.py", "--steps=1", *folders]
    run([*script, "first", "--start-from=voice-live"])
    run([*script, "second", "--start-from=first-live-whole.npz", "--learning-rate=0", "--jobs=2"])
    first, second = (model_file.load(f"{name}-live.npz").weights for name in ("first", "second"))
    for name, weights in first.items():  # So the doubt is taken off the log odds only once.
        np.testing.assert_allclose(second[name], weights, atol=1e-6)
    refused = subprocess.run([*script, "third", "--start-from=first-live.npz"], capture_output=True)
    assert refused.returncode == 1
    assert b"first-live.npz gives no gains" in refused.stderr


def test_new_layers_find_speech_and_leave_the_audio_alone(folders):
    script, start = RECIPE / "voice_layers.py", model_file.built_in("voice")
    run([sys.executable, script, "--scenes=20", "--steps=40", start, *folders, "new.npz"])

    talk = to_int16(np.pad(clean_speech(2.0), 32000) + white_noise(96000, 1) / 4)
    assert_array_equal(
        Denoiser(preset="voice", learned_model="new.npz")(talk), Denoiser(preset="voice")(talk)
    )
    found = SpeechDetector(learned_model="new.npz")(talk)
    assert not np.array_equal(found, SpeechDetector(learned_model=start)(talk))
    assert found[250:380].mean() > 0.5 > found[:150].mean()


def test_sources_that_are_missing_or_changed_are_named():
    Path("songs").mkdir()
    Path("songs/a.wav").write_bytes(b"la")
    listing = f"{hashlib.sha256(b'la').hexdigest()}  songs/a.wav\n"
    Path("list.tsv").write_text(
        "files\torigin\tversion\tneeded_by\tsha256\n"
        f"songs/*.wav\tthe choir\t1.0\tvoice,near\t{hashlib.sha256(listing.encode()).hexdigest()}\n"
        "tunes/*.wav\tthe band\t2.0\tvoice\t0\n"
    )

    def complaints(model):
        command = [sys.executable, RECIPE / "sources.py", "--manifest=list.tsv", ".", model]
        result = subprocess.run(command, capture_output=True, text=True)
        assert bool(result.returncode) == bool(result.stderr)
        return result.stderr

    assert not complaints("near")
    assert "tunes/*.wav is missing; take it from the band, at 2.0" in complaints("voice")
    Path("songs/a.wav").write_bytes(b"do")
    assert "songs/*.wav has the digest" in complaints("near")
