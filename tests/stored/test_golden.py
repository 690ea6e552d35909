"""Every named preset, method and step keeps its numbers, to rounding."""

import numpy as np
import pytest

from frontend import Beamformer, Denoiser, Extractor, SpeechDetector
from frontend._options.methods import DETECTORS, METHODS, TRACKERS
from frontend._options.presets import PRESETS

from stored_files import (
    FLOATS,
    SAMPLES,
    SECOND,
    SPEECH,
    assert_golden,
    microphones,
    rows_of,
    unpack,
)
from support import frontend, load, stream_in_pieces

THREE, FOUR = {"num_ceps": 3}, {"num_ceps": 4}  # Fewer columns keep the files small.
HTK = {"kind": "htk", "sourcerate": 625, "targetrate": 100000}
SMALL_HTK = {**HTK, "numceps": 3}
NORMALISERS = ("cms", "mvn", "heq", "agn")
WINDOW = {"post_window": 0.3, "post_min_window": 0.1}

FEATURES = {
    "plain": {},
    **{f"preset-{name}": {"preset": name} for name in PRESETS},
    "preset-voice-live": {"preset": "voice-live", **THREE},
    "preset-near": {"preset": "near", **THREE},
    **{f"method-{name}": {"suppress": name} for name in METHODS},
    **{f"tracker-{name}": {"suppress": "lsa", "noise": name, **FOUR} for name in TRACKERS},
    **{f"detector-{name}": {"suppress": "mse", "mse_vad": name, **FOUR} for name in DETECTORS},
    "noise-sample": {"suppress": "wiener", "noise_sample": str(SPEECH), **FOUR},
    "floor": {"preset": "robust", "strength": 0.7, "gain_floor_db": -9, **FOUR},
    "power": {"suppress": "gamma", "compression": "power", **FOUR},
    "kept-noise": {"preset": "robust2", "keep_noise": 0.3, "compression": "power", **THREE},
    "no-kept-noise": {"preset": "voice", "keep_noise": 0, **THREE},
    "dereverb": {"dereverb": True, **THREE},
    "fbank": {"kind": "fbank", "preset": "robust", "snip_edges": False},
    "plp": {"kind": "plp"},
    "plp-lsa": {"kind": "plp", "suppress": "lsa", **THREE},
    "spectrogram": {"kind": "spectrogram", "frame_length": 4, "frame_shift": 40},
    "pitch": {"kind": "pitch"},
    "pitch-processed": {"kind": "pitch", "process_pitch": True},
    "pitch-denoised": {"kind": "pitch", "preset": "gentle"},
    "pitch-added": {"add_pitch": True, "preset": "live", "post": "cms,deltas", **THREE},
    "whisper": {"kind": "whisper"},
    "whisper-gentle": {"kind": "whisper", "preset": "gentle"},
    "etsi": {"kind": "etsi", "suppress": "mfcc-mmse"},
    "afe": {"kind": "afe", "speech_flag": True},
    "htk": {"targetkind": "MFCC_0", "preset": "robust", **HTK},
    "htk-plp": {"targetkind": "PLP_E", "usepower": True, "suppress": "lsa", **HTK},
    "htk-lpc": {"targetkind": "LPCEPSTRA_E", **SMALL_HTK},
    "htk-qualifiers": {"targetkind": "MFCC_E_D_A_T_Z", **SMALL_HTK},
    "htk-simple": {
        "targetkind": "MFCC_0_D_A",
        "simplediffs": True,
        "post": "heq,deltas",
        **SMALL_HTK,
    },
    "htk-version-1": {
        "targetkind": "MFCC_E_D_A",
        "v1compat": True,
        "preset": "gentle",
        **SMALL_HTK,
    },
    **{name: {"post": name, **THREE} for name in NORMALISERS},
    **{f"{name}-window": {"post": name, **WINDOW, **THREE} for name in NORMALISERS},
    "filters": {"post": "arma:3,deltas:3,mvn", **THREE},
    "delta-widths": {"post": "deltas", "delta_widths": "3,2", **THREE},
    "subtract-mean": {"subtract_mean": True, "post": "deltas", **THREE},
}
AUDIO = {
    **{n: {"preset": n} for n in ("voice", "voice-live", "robust", "robust2", "gentle", "live")},
    **{name: {"suppress": name} for name in ("lsa", "mfcc-mmse", "mse", "gp-draw")},
    "telephone": {"preset": "voice", "sample_frequency": 8000},
    "telephone-live": {"preset": "live", "sample_frequency": 8000},
    "studio-gentle": {
        "preset": "gentle",
        "sample_frequency": 44100,
        "strength": 0.8,
        "gain_floor_db": -20,
    },
}
# The class, its options, and how many channels it is given.
CHANNELS = {
    "audio-studio": (Denoiser, {"preset": "voice-live", "sample_frequency": 44100}, 2),
    "audio-dereverb": (Denoiser, {"dereverb": True, "suppress": "none"}, 2),
    "array": (Beamformer, {}, 3),
    "array-bare": (Beamformer, {"dereverb": False, "suppress": "none"}, 3),
}
ENHANCE_FEATS = {
    "energy": ["--suppress=mfcc-mmse", "--use-energy"],
    "power": ["--suppress=mel-lsa", "--compression=power", "--use-energy"],
    "pooled": ["--post=mvn,deltas,heq", "--post-utt2spk=data/utt2spk"],
}


@pytest.mark.parametrize("name", FEATURES)
def test_features(name, instruction_set):
    extractor = Extractor(**FEATURES[name])
    whole = extractor(SAMPLES, key="a")
    assert_golden(whole, name)
    np.testing.assert_array_equal(stream_in_pieces(extractor, SAMPLES, 0, key="a"), whole)


@pytest.mark.parametrize(
    ("name", "rate", "options"),
    [
        ("downsampled", 22050, {"allow_downsample": True, "preset": "live"}),
        ("upsampled", 8000, {"allow_upsample": True}),
    ],
)
def test_features_from_another_rate(name, rate, options):
    assert_golden(Extractor(**options, **THREE)(SAMPLES, key="a", sample_frequency=rate), name)


@pytest.mark.parametrize("preset", ["robust", "robust2", "gentle", "live"])
def test_beyond_the_reach_of_a_network(preset):
    features = Extractor(preset=preset, **FOUR)(np.tile(SAMPLES, 4), key="a")
    assert_golden(features, f"long-{preset}")


@pytest.mark.parametrize("name", AUDIO)
def test_audio(name, instruction_set):
    assert_golden(rows_of(Denoiser(**AUDIO[name]), key="a"), f"audio-{name}")


def test_channels_that_are_not_linked():
    stereo = np.stack([FLOATS, FLOATS[::-1]], axis=1)
    assert_golden(rows_of(Denoiser(preset="gentle"), stereo), "audio-stereo")


@pytest.mark.parametrize("name", CHANNELS)
def test_several_channels(name, instruction_set):
    processor, options, channels = CHANNELS[name]
    assert_golden(rows_of(processor(**options), microphones(channels)), name)


@pytest.mark.parametrize(("name", "preset"), [("speech", "voice"), ("speech-live", "voice-live")])
def test_the_probability_of_speech(name, preset):
    assert_golden(rows_of(SpeechDetector(preset=preset)), name)


@pytest.mark.parametrize("name", ENHANCE_FEATS)
def test_enhanced_features(name):
    unpack(SECOND)
    frontend("enhance-feats", *ENHANCE_FEATS[name], "ark:fbank.ark", "ark:out.ark")
    assert_golden(load("out.ark")["a"], f"enhance-feats-{name}")
