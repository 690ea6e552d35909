"""The files that any release stored still open, and give the numbers that they gave."""

import os
import pickle
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest

import frontend as package
from frontend import Denoiser, Extractor, FrontendError, HtkFile, _core, read_htk

from stored_files import (
    AUDIO_STEP,
    FIRST,
    SAMPLES,
    SECOND,
    THIRD,
    assert_golden,
    assert_same_to_rounding,
    microphones,
    rows_of,
    unpack,
)
from support import frontend, load, run

RELEASES = {"first": FIRST, "second": SECOND, "third": THIRD}
# The release, the file, and the options that it was trained on.
MAPPINGS = [
    ("first", "map-noise", {}),
    ("first", "map-whole-noise", {}),
    ("first", "map-two-trackers", {"suppress": "lsa"}),
    ("first", "map-robust", {"suppress": "learned"}),
    ("first", "map-own-gain", {"suppress": "learned", "learned_model": "gain.npz"}),
    ("second", "map-robust2", {"preset": "robust2"}),
    ("second", "map-gentle", {"preset": "gentle"}),
    ("second", "map-live", {"preset": "live"}),
    ("second", "map-own-denoiser", {"preset": "live", "learned_model": "denoiser.npz"}),
    ("second", "map-noise", {}),
    ("second", "map-vts", {}),
]


def unpickle(release, name):
    data = (RELEASES[release] / f"{name}.pickle").read_bytes()
    if np.__version__.startswith("1."):  # It cannot open NumPy 2's arrays under their own name.
        data = data.replace(b"numpy._core", b"numpy.core")
    return pickle.loads(data)


def run_shim(name, *arguments):
    """The stored shims name the interpreter `python`, and the package's folder /site-packages."""
    Path("python").write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} "$@"\n')
    Path("python").chmod(0o755)
    shim = Path("shims", name)
    installed = str(Path(package.__file__).parents[1])
    shim.write_text(shim.read_text().replace("/site-packages", installed))
    run(["sh", shim, *arguments], env=os.environ | {"PATH": f"{os.getcwd()}:{os.environ['PATH']}"})


@pytest.mark.parametrize(("release", "name", "options"), MAPPINGS)
def test_mappings(release, name, options):
    unpack(RELEASES[release])
    extractor = Extractor(num_ceps=2, post=f"deltas,map:{name}.npz", **options)
    assert_golden(extractor(SAMPLES, key="a"), f"{release}-{name}")


def test_a_model_for_robust_and_its_record():
    unpack(FIRST)
    extractor = Extractor(preset="robust", learned_model="gain.npz", num_ceps=4)
    assert_golden(extractor(SAMPLES, key="a"), "first-own-gain")
    assert b"--steps=1 " in frontend("info", "gain.npz").stdout


def test_a_denoiser_model_of_format_1():
    unpack(SECOND)
    extractor = Extractor(preset="live", learned_model="denoiser.npz", num_ceps=3)
    assert_golden(extractor(SAMPLES, key="a"), "second-own-denoiser")


def test_a_denoiser_model_of_format_2():
    unpack(THIRD)
    denoiser = Denoiser(preset="voice-live", learned_model="denoiser.npz")
    assert_golden(rows_of(denoiser), "third-own-denoiser")


def test_exported_plans():
    def output(plan, name):
        stream = _core.ExportedPlan(Path(plan).read_bytes()).engine(16000).open()
        return stream.push(SAMPLES, 1.0, True)[name]

    unpack(THIRD)
    expected = Extractor(suppress="lsa", post="cms,deltas", num_ceps=3)(SAMPLES)
    assert_same_to_rounding(output("mfcc.plan", "features"), expected)
    audio = output("denoise.plan", "audio") / np.float32(32768)
    assert_golden(audio[::AUDIO_STEP], "third-own-denoiser")


@pytest.mark.parametrize(
    ("release", "name", "golden"),
    [
        ("second", "default", "audio-gentle"),  # The default of its day.
        ("second", "live", "audio-live"),
        ("second", "robust2", "audio-robust2"),
        ("second", "lsa", "audio-lsa"),
        ("second", "extractor", "preset-gentle"),  # It was given all its settings.
        ("third", "features", "preset-voice"),
        ("third", "audio", "audio-voice"),
    ],
)
def test_pickled_extractors_and_denoisers(release, name, golden):
    assert_golden(rows_of(unpickle(release, name), key="a"), golden)


def test_a_pickled_extractor_keeps_its_scale():
    assert_golden(unpickle("first", "extractor")(np.float32(SAMPLES), key="a"), "preset-robust")


def test_a_pickled_beamformer_and_detector():
    assert_golden(rows_of(unpickle("third", "array"), microphones(3)), "array")
    assert_golden(rows_of(unpickle("third", "speech")), "speech")


@pytest.mark.parametrize(("name", "text"), [("error", "a cause"), ("htk_error", "cannot code")])
def test_pickled_errors(name, text):
    with pytest.raises(FrontendError, match=text):
        raise unpickle("first", name)


def test_an_htk_file_and_its_pickle():
    for file in (read_htk(FIRST / "small.htk"), unpickle("first", "htk_file")):
        assert (type(file), file.kind, file.period) == (HtkFile, "MFCC_E", 100000)
        assert_same_to_rounding(file.features, Extractor()(SAMPLES, key="a")[:3])


def test_the_first_shims():
    unpack(FIRST)
    Path("h.conf").write_text("SOURCEFORMAT = WAV TARGETKIND = MFCC_0 TARGETRATE = 100000")
    Path("a.raw").write_bytes(SAMPLES.tobytes())
    run_shim("compute-mfcc-feats", "scp:wav.scp", "ark:mfcc.ark")
    run_shim("compute-fbank-feats", "--snip-edges=false", "scp:wav.scp", "ark:fbank.ark")
    run_shim("HCopy", "-C", "h.conf", "speech.wav", "a.htk")
    run_shim("FrontEnd", "--suppress=mfcc-mmse", "a.raw", "a.etsi", "-F", "RAW", "-fs", "16")
    assert_golden(load("mfcc.ark")["a"], "preset-robust")
    assert_golden(load("fbank.ark")["a"], "fbank")
    assert_golden(read_htk("a.htk").features, "htk")
    assert_golden(read_htk("a.etsi").features, "etsi")


def test_a_shim_that_chose_its_model_by_a_flag():
    unpack(SECOND)
    run_shim("compute-mfcc-feats", "scp:wav.scp", "ark:mfcc.ark")
    assert_golden(load("mfcc.ark")["a"], "preset-live")


def test_a_shim_with_its_launcher():
    unpack(THIRD)
    run_shim("HCopy", "-C", "hcopy.conf", "speech.wav", "out.mfc")
    extractor = Extractor.from_htk_config("hcopy.conf", sample_frequency=16000, preset="voice")
    assert_same_to_rounding(read_htk("out.mfc").features, extractor(SAMPLES))
