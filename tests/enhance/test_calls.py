"""Channels that hear different things, over seeded random voices, levels and noises."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from frontend import Denoiser, FrontendError, SpeechDetector

from common import synthetic
from reference.channel_match import BATCH, Match
from scenery import lost_percent, snr_db
from support import stream_in_pieces, to_int16

RATE, COUNT = 16000, 64000
PRESETS = ["voice", "voice-live"]


@pytest.fixture(params=range(3))
def rng(request):
    return np.random.default_rng(request.param)


def voice(rng):
    return synthetic.speech(COUNT / RATE, RATE, rng.integers(1 << 30)) / 32768


def noise(rng):
    return 0.06 * synthetic.noise(COUNT, rng.integers(1 << 30), rng.uniform(0, 1))


def hum(_):
    return sum(np.sin(2 * np.pi * hertz * np.arange(COUNT) / RATE) for hertz in (50, 150, 250)) / 99


CALLS = {
    "noise beside a quiet caller": lambda rng: np.c_[noise(rng), voice(rng) / 10],
    "a quiet, noisy party": lambda rng: np.c_[voice(rng), (voice(rng) + noise(rng) / 2) / 10],
    "one hum in both": lambda rng: np.c_[noise(rng), voice(rng) / 10] + hum(rng)[:, None],
}


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("kind", CALLS)
def test_each_side_of_a_call_is_as_it_would_be_alone(rng, kind, preset):
    call, denoiser = CALLS[kind](rng), Denoiser(preset=preset)
    stream = denoiser.stream()
    result = np.concatenate([stream.push(call), stream.flush()])
    for ours, side in zip(result.T, call.T, strict=True):
        assert snr_db(ours[RATE // 2 :] + 1e-9, denoiser(side)[RATE // 2 :]) > 20
    assert "channel 1 shares no sound" in stream.findings()[1]


@pytest.mark.parametrize("preset", PRESETS)
def test_a_voice_in_stereo_keeps_its_place(rng, preset):
    speech = voice(rng)
    stereo = np.c_[speech + noise(rng), speech * 10**-0.5 + noise(rng)]
    before, after = (np.divide(*(speech @ x)) for x in (stereo, Denoiser(preset=preset)(stereo)))
    assert abs(20 * np.log10(after / before)) < 1.5


def test_hiss_in_stereo_falls_as_in_mono(rng):
    hiss, denoiser = rng.normal(0, 0.01, (2 * RATE, 2)), Denoiser(preset="voice-live")
    assert denoiser(hiss).std(0) == pytest.approx([denoiser(x).std() for x in hiss.T], rel=0.2)


def test_the_channels_are_linked_when_the_twin_says(rng):
    speech = voice(rng) * (np.arange(COUNT) > rng.integers(RATE, 2 * RATE))
    stereo = np.c_[speech + noise(rng) / 3, speech / 3 + noise(rng) / 3]
    linked, apart = (Denoiser(suppress="wiener", link_channels=x)(stereo) for x in (True, False))
    match = Match(32768 * stereo, RATE)
    expected = [is_linked for is_linked, _ in match.links()][:-1]
    middles = (np.arange(len(expected))[:, None] + 1) * BATCH * match.hop + np.arange(400, 1400)
    assert list((linked != apart)[middles].any(axis=(1, 2))) == expected
    assert 4 < sum(expected) < len(expected) - 4


@pytest.mark.parametrize(
    "options", [{"preset": "voice"}, {"preset": "voice-live", "mono": True}, {"suppress": "mse"}]
)
def test_any_chunking_and_instruction_set_give_the_same_bits(options, instruction_set, monkeypatch):
    rng = np.random.default_rng(0)
    shared = voice(rng) * (np.arange(COUNT) > RATE)
    samples = np.c_[shared + noise(rng), voice(rng), noise(rng) - shared]
    samples[9000:12000, 0] = 0
    result = stream_in_pieces(Denoiser(**options, link_channels=True), samples, 0, 3000, channels=3)
    monkeypatch.setenv("FRONTEND_ISA", "baseline")
    assert_array_equal(result, Denoiser(**options, link_channels=True)(samples))


@pytest.mark.parametrize("preset", PRESETS)
def test_a_voice_on_any_channel_is_found(rng, preset):
    call = CALLS["noise beside a quiet caller"](rng)
    detector, each = SpeechDetector(preset=preset), SpeechDetector(preset=preset, channel="each")
    alone = np.stack(list(map(detector, call.T)), axis=1)
    assert_array_equal(each(call), alone, strict=True)
    assert (detector(call) >= alone.max(axis=1) - 1e-6).all()
    assert each.segments(call) == [[], detector.segments(call[:, 1])] != [[], []]
    assert each(call[:, 1]).shape == (len(alone), 1)


MIXES = {
    "a call": [[1, 0], [0, 0.1]],
    "opposite phase": [[1, -1]],
    "copies": [[1, 1, 1]],
    "a track each": np.eye(6),
    "tracks that bleed": np.eye(6) + 0.05,
    "copies beside a caller": [[1, 1, 1, 1, 1, 0], [0, 0, 0, 0, 0, 0.2]],
}


@pytest.mark.parametrize("kind", MIXES)
def test_mono_keeps_every_voice_at_its_level(rng, kind):
    gains = np.array(MIXES[kind])
    turns = np.arange(COUNT) * len(gains) // COUNT
    voices = np.stack([voice(rng) * (turns == who) for who in range(len(gains))], axis=1)
    mono = Denoiser(suppress="none", mono=True)(voices @ gains)
    for speech, loudest in zip(voices.T, np.abs(gains).max(axis=1), strict=True):
        assert lost_percent(mono, loudest * speech) < 5
        assert abs(mono @ speech) / (speech @ speech) == pytest.approx(loudest, rel=0.15)


def test_two_loud_voices_at_once_do_not_clip(rng):
    call = np.c_[voice(rng), voice(rng)]
    call = to_int16(32767 * call / np.abs(call).max(axis=0))
    plain = call.sum(axis=1)
    assert np.abs(plain).max() > 36000
    assert snr_db(Denoiser(suppress="none", mono=True)(call), plain) > 12  # A warning would raise.


def test_mono_leaves_one_channel_as_it_is():
    speech = voice(np.random.default_rng(0))
    for samples in (speech, speech[:, None]):
        assert_array_equal(Denoiser(mono=True)(samples), Denoiser()(speech), strict=True)
    with pytest.raises(FrontendError, match="mono keeps every channel's voice"):
        Denoiser(mono=True, channel=0)
    with pytest.raises(FrontendError, match="channel is 'each', but must be a whole number"):
        Denoiser(channel="each")
