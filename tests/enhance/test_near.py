"""near removes a talker across the room, whom voice-live keeps."""

import re
from pathlib import Path

import numpy as np
from scipy.signal import fftconvolve

from frontend import Denoiser, SpeechDetector

from support import clean_speech, frontend, to_int16, wav_bytes, white_noise

RATE = 16000


def across_a_room(speech):
    """The reverberation falls by 60 dB in 0.6 s, and is 8 dB above the direct sound."""
    response = white_noise(RATE // 2) * 10 ** (-5 * np.arange(RATE // 2) / RATE)
    response[0] = 0.4 * np.linalg.norm(response)
    heard = fftconvolve(speech, response)[: len(speech)]
    return heard * (speech.std() / heard.std())


NEAR = np.pad(clean_speech(4.0) / 32768, (0, 12 * RATE))
MIXTURE = NEAR + across_a_room(clean_speech(16.0, seed=5) / 32768) / 3
TURN, PAUSE = slice(4 * RATE), slice(5 * RATE, None)


def decibels(sound, reference):
    return 20 * np.log10(sound.std() / reference.std())


def test_it_keeps_the_near_talker_and_removes_the_other_through_a_long_pause():
    ours, general = (Denoiser(preset=name)(MIXTURE) for name in ("near", "voice-live"))
    assert decibels(ours[TURN], NEAR[TURN]) > -2
    assert decibels(ours[PAUSE], general[PAUSE]) < -10


def test_its_detector_hears_only_the_near_talker():
    ours, general = (SpeechDetector(preset=name)(MIXTURE) > 0.5 for name in ("near", "voice-live"))
    assert ours[:400].mean() > 0.5
    assert ours[500:].mean() < 0.15 < 0.5 < general[500:].mean()


def test_its_report_says_how_much_distant_speech_it_removed():
    def report(samples, preset="near"):
        Path("in.wav").write_bytes(wav_bytes(to_int16(32768 * samples)))
        return frontend("denoise", f"--preset={preset}", "in.wav", "out.wav").stderr

    found = re.search(r"(\d+)% distant speech, which is down (\S+) dB", report(MIXTURE))
    assert float(found[1]) > 50
    fall_db = -decibels(Denoiser(preset="near")(MIXTURE)[PAUSE], MIXTURE[PAUSE])
    assert float(found[2]) >= fall_db - 3
    assert "distant" not in report(MIXTURE, "voice-live")
    assert not re.search(r"\d\d% distant", report(NEAR))
