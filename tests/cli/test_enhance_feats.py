"""enhance-feats, pooling by speaker, speech decisions and info."""

import os
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from frontend import Extractor, write_features, write_htk
from frontend._options import as_flags
from frontend._options.methods import METHODS
from frontend._options.presets import PRESETS

from reference import post
from support import clean_speech, frontend, load, noisy_speech, write_waves

SAMPLES = np.r_[np.zeros(2000, np.int16), noisy_speech()]


def enhance(*options, **more):
    return frontend("enhance-feats", *options, "ark:in.ark", "ark:out.ark", **more)


@pytest.mark.parametrize(
    ("analysis", "enhancement"),
    [
        ({}, {"suppress": "mfcc-mmse"}),
        ({"use_energy": True}, {"preset": "yu2008"}),
        ({"use_energy": True, "htk_compat": True}, {"suppress": "mel-lsa", "post": "agn"}),
        ({"frame_shift": 5, "high_freq": -400}, {"suppress": "mfcc-mmse", "noise": "quietest"}),
        ({}, {"suppress": "mel-lsa", "noise": "spp", "compression": "power", "strength": 0.5}),
    ],
)
def test_it_matches_enhancing_the_audio(analysis, enhancement):
    analysis = {**analysis, "dither": 0}
    write_features("ark:in.ark", {"u": Extractor("fbank", num_mel_bins=31, **analysis)(SAMPLES)})
    enhance(*as_flags(analysis | enhancement))
    expected = Extractor("fbank", num_mel_bins=31, **analysis, **enhancement)(SAMPLES)
    assert_allclose(load("out.ark")["u"], expected, atol=1e-3)


def test_strength_zero_gives_the_same_bytes():
    write_features(
        "ark:in.ark",
        {"u": Extractor("fbank", use_energy=True)(SAMPLES), "e": np.empty((0, 0), "f4")},
    )
    enhance("--suppress=mfcc-mmse", "--strength=0", "--use-energy")
    assert Path("out.ark").read_bytes() == Path("in.ark").read_bytes()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--suppress=lsa", "needs the audio; mfcc-mmse and mel-lsa"),
        ("--preset=hung2012", "needs the audio"),
        ("--suppress=mel-lsa --num-ceps=13", "log filterbank"),
        ("--suppress=mel-lsa --num-mel-bins=40", "u: 23 bands, but --num-mel-bins=40"),
        (f"--post=cms --post-utt2spk={os.devnull}", "u: the key has no speaker"),
        (f"--post=cms --post-utt2spk={os.devnull} --post-window=1", "no effect"),
    ],
)
def test_refusals(options, cause):
    write_features("ark:in.ark", {"u": Extractor("fbank")(SAMPLES)})
    assert cause in enhance(*options.split(), status=255).stderr


def test_cepstra_are_doubted_and_the_input_is_never_overwritten():
    write_features("ark,scp:in.ark,in.scp", {"u": Extractor()(SAMPLES)})
    assert "are these cepstra" in enhance("--suppress=mfcc-mmse").stderr
    for source in ("ark:in.ark", "scp:in.scp"):
        assert (
            "both read and written"
            in frontend("enhance-feats", source, "ark:./in.ark", status=255).stderr
        )
    assert list(load("in.ark")) == ["u"]


def test_values_that_are_not_finite_are_refused_by_key():
    Path("in.ark").write_text("a [ 1 2 ]\nb [ 1 nan ]\nc [ 3 4 ]\n")
    assert "b: the matrix holds NaN" in enhance("--post=cms", status=255).stderr
    frontend("enhance-feats", "--post=cms", "ark,p:in.ark", "ark:out.ark")
    assert list(load("out.ark")) == ["a", "c"]


@pytest.fixture
def speakers():
    """Interleaved, with one utterance missing and one too short for a frame."""
    Path("utt2spk").write_text("a1 ann\nb1 bob\na2 ann\nb2 bob\nb3 bob\nb4 bob\n")
    keys = {"a1": 9000, "b1": 5000, "b3": 10, "a2": 14000, "b2": 7000}
    waves = write_waves({key: noisy_speech(seed=n)[:n] for key, n in keys.items()})
    frontend("compute-mfcc-feats", waves, "ark:in.ark")
    return waves


def test_pooling_keeps_the_order_and_runs_the_steps_as_written(speakers):
    options = ["--post=arma:1,heq", "--post-utt2spk=ark:utt2spk"]
    enhance(*options)
    frontend("compute-mfcc-feats", *options, speakers, "ark:direct.ark")
    assert Path("direct.ark").read_bytes() == Path("out.ark").read_bytes()
    plain, pooled = load("in.ark"), load("out.ark")
    assert list(pooled) == list(plain)
    for keys in (("a1", "a2"), ("b1", "b2")):
        expected = post.heq(
            np.concatenate([post.arma(plain[key].astype(float), 1) for key in keys])
        )
        assert_allclose(np.concatenate([pooled[key] for key in keys]), expected, atol=1e-5)


def test_pooling_against_apply_cmvn(kaldi, speakers):
    write_features("ark:in.ark", {key: m for key, m in sorted(load("in.ark").items()) if len(m)})
    Path("spk2utt").write_text("ann a1 a2\nbob b1 b2\n")
    kaldi("compute-cmvn-stats", "--spk2utt=ark:spk2utt", "ark:in.ark", "ark:stats.ark")
    kaldi(
        "apply-cmvn",
        "--norm-vars",
        "--utt2spk=ark:utt2spk",
        "ark:stats.ark",
        "ark:in.ark",
        "ark:theirs.ark",
    )
    enhance("--post=mvn", "--post-utt2spk=utt2spk")
    for key, matrix in load("theirs.ark").items():
        assert_allclose(load("out.ark")[key], matrix, atol=2e-5)


def test_written_decisions_serve_kaldi_and_the_oracle(kaldi):
    waves = write_waves({"u": clean_speech()})
    frontend(
        "compute-mfcc-feats", "--suppress=mse", "--write-vad=ark:vad.ark", waves, "ark:own.ark"
    )
    frontend("compute-mfcc-feats", "--suppress=mse", "--mse-vad=ark:vad.ark", waves, "ark:f.ark")
    assert_array_equal(load("f.ark")["u"], load("own.ark")["u"])
    kaldi("select-voiced-frames", "ark:f.ark", "ark:vad.ark", "ark:voiced.ark")
    assert 50 < len(load("voiced.ark")["u"]) == load("vad.ark")["u"].sum() < 130


def test_info_lists_what_there_is():
    text = frontend("info").stdout.decode()
    assert all(f"\n  {name} " in text for name in (*METHODS, *PRESETS, "instruction set"))
    assert "--suppress=mse --post=heq,deltas" in text


def test_info_describes_files():
    features = Extractor()(noisy_speech())
    write_features("ark,scp:f.ark,f.scp", {"a": features, "b": features[:9]}, compress=True)
    for name in ("f.ark", "f.scp", "ark:cat f.ark |"):
        assert b"157, from 9 to 148" in frontend("info", name).stdout
    write_htk("f.mfc", features, "MFCC_E", compress=True, little_endian=True)
    assert (
        frontend("info", "f.mfc").stdout.split()[2:]
        == b"HTK, little-endian kind MFCC_E_C period 100000 (10 ms) frames 148 dimension 13".split()
    )
    assert "missing.ark" in frontend("info", "missing.ark", status=255).stderr
