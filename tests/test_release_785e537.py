"""What the second release computed keeps its bits, and what it stored opens."""

import json
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

from frontend import Denoiser, Extractor, _core, read_features

from pinned import FLOATS, SAMPLES, assert_same_bits, unpack, unpickle
from support import DATA, frontend, load, run, stream_in_pieces

RELEASE = DATA / "release_785e537"
CASES = json.loads((RELEASE / "cases.json").read_text())
OUTPUTS = load(RELEASE / "outputs.ark")


@pytest.fixture(autouse=True)
def among_the_fixtures(in_scratch_folder):
    unpack(RELEASE)


def assert_pinned_audio(samples, name):
    """Every eighth sample is stored."""
    assert_same_bits(samples[::8, None], OUTPUTS[f"audio-{name}"])


@pytest.mark.parametrize("name", CASES["features"])
def test_features(name, instruction_set):
    options = dict(CASES["features"][name])
    call = {"key": "a", "sample_frequency": options.pop("rate", None)}
    extractor = Extractor(**options)
    whole = extractor(SAMPLES, **call)
    if name == "map-vts":  # Its sums are those of whichever BLAS is installed.
        np.testing.assert_allclose(whole, OUTPUTS[name], atol=1e-3)
    else:
        assert_same_bits(whole, OUTPUTS[name])
    assert_same_bits(stream_in_pieces(extractor, SAMPLES, 0, **call), whole)


@pytest.mark.parametrize("name", CASES["audio"])
def test_audio(name, instruction_set):
    denoiser = Denoiser(**CASES["audio"][name])
    assert_pinned_audio(denoiser(FLOATS, key="a"), name)
    assert_pinned_audio(stream_in_pieces(denoiser, FLOATS, 0, key="a"), name)


def test_stereo_audio():
    denoised = Denoiser()(np.stack([SAMPLES, SAMPLES[::-1]], axis=1))
    assert_same_bits(denoised[::8].astype(np.float32), OUTPUTS["audio-stereo"])


@pytest.mark.parametrize("name", CASES["stored"])
def test_stored_features(name):
    frontend("enhance-feats", *CASES["stored"][name], "ark:fbank.ark", "ark:out.ark")
    # NumPy's exponential gave the powers, and it rounds otherwise on a processor without AVX2.
    if name == "stored-power" and "avx2" not in _core.instruction_sets():
        np.testing.assert_allclose(load("out.ark")["a"], OUTPUTS[name], rtol=1e-6)
    else:
        assert_same_bits(load("out.ark")["a"], OUTPUTS[name])


@pytest.mark.parametrize("name", ["default", "live", "robust2", "lsa"])
def test_a_pickled_denoiser(name):
    assert_pinned_audio(unpickle(name)(FLOATS, key="a"), name)


def test_an_extractor_that_was_pickled_with_all_its_settings():
    assert_same_bits(unpickle("extractor")(SAMPLES, key="a"), OUTPUTS["preset-gentle"])


def test_shims():
    shim = Path("shims/compute-mfcc-feats")
    shim.write_text(shim.read_text().replace("exec python", f"exec {shlex.quote(sys.executable)}"))
    run(["sh", shim, "scp:wav.scp", "ark:mfcc.ark"])
    assert_same_bits(load("mfcc.ark")["a"], OUTPUTS["preset-live"])


def test_a_folder_from_extract_opens_and_takes_a_rerun():
    listing = Path("extracted/feats.scp")
    listing.write_text(listing.read_text().replace("/tmp/release/", ""))
    stored = dict(read_features(f"scp:{listing}"))
    assert list(stored) == ["a", "b"]
    frontend("extract", "--preset=gentle", "data", "extracted")
    for key, features in read_features(f"scp:{listing}"):
        assert_same_bits(features, stored.pop(key))
    assert not stored


def test_a_folder_from_denoise_takes_a_rerun():
    stored = {path: soundfile.read(path)[0] for path in Path("denoised/wav").iterdir()}
    assert len(stored) == 2
    assert "--preset was 'live'" in frontend("denoise", "data", "denoised", status=255).stderr
    frontend("denoise", "--preset=live", "data", "denoised")
    for path, samples in stored.items():
        assert_same_bits(soundfile.read(path)[0], samples)
    assert Path("denoised/text").read_text() == "a ONE\nb TWO\n"
