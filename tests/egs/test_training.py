"""The recipe's last stage, which trains a voice model's detector alone."""

import sys
from pathlib import Path

import numpy as np
from numpy.testing import assert_array_equal

from frontend import Denoiser, SpeechDetector
from frontend._models.subband_rnn import model_file

from support import ROOT, clean_speech, optional, run, to_int16, wav_bytes, white_noise


def test_a_new_detector_finds_speech_and_leaves_the_audio_alone():
    optional("torch")
    echo = white_noise(2000) * np.exp(-np.arange(2000) / 300)
    sounds = {"speech": clean_speech(4.0), "noise": white_noise(32000), "rooms": to_int16(echo)}
    for folder, samples in sounds.items():
        Path(folder).mkdir()
        Path(folder, "a.wav").write_bytes(wav_bytes(samples))
    script, start = ROOT / "egs" / "training" / "detector.py", model_file.built_in("voice")
    folders = "speech", "noise", "speech", "rooms"
    run([sys.executable, script, "--scenes=4", "--steps=40", start, *folders, "new.npz"])

    talk = to_int16(np.pad(clean_speech(2.0), 32000) + white_noise(96000, 1) / 4)
    assert_array_equal(
        Denoiser(preset="voice", learned_model="new.npz")(talk), Denoiser(preset="voice")(talk)
    )
    found = SpeechDetector(learned_model="new.npz")(talk)
    assert not np.array_equal(found, SpeechDetector()(talk))
    assert found[250:380].mean() > 0.5 > found[:150].mean()
