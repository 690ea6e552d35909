"""What commit ed774a0, the first release, computed keeps its bits, and what it stored opens."""

import json
import os
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest

from frontend import Extractor, FrontendError, HtkFile, read_features, read_htk

from pinned import SAMPLES, assert_same_bits, unpack, unpickle
from support import DATA, frontend, load, run, stream_in_pieces

RELEASE = DATA / "release"
CASES = json.loads((RELEASE / "cases.json").read_text())
OUTPUTS = load(RELEASE / "outputs.ark")


@pytest.fixture(autouse=True)
def among_the_fixtures(in_scratch_folder):
    unpack(RELEASE)


@pytest.mark.parametrize("name", CASES)
def test_outputs(name, instruction_set):
    extractor = Extractor(**CASES[name])
    assert_same_bits(extractor(SAMPLES, key="a"), OUTPUTS[name])
    assert_same_bits(stream_in_pieces(extractor, SAMPLES, 0, key="a"), OUTPUTS[name])


def test_robust_beyond_the_reach_of_its_memory():
    features = Extractor(preset="robust", num_ceps=4)(np.tile(SAMPLES, 4), key="a")
    assert_same_bits(features, OUTPUTS["long"])


def test_a_pickled_extractor():
    assert_same_bits(unpickle("extractor")(np.float32(SAMPLES), key="a"), OUTPUTS["preset-robust"])


def test_an_htk_file_and_its_pickle():
    for file in (read_htk("small.htk"), unpickle("htk_file")):
        assert (type(file), file.kind, file.period) == (HtkFile, "MFCC_E", 100000)
        assert_same_bits(file.features, OUTPUTS["plain"][:3])


@pytest.mark.parametrize(("name", "text"), [("error", "a cause"), ("htk_error", "cannot code")])
def test_pickled_errors(name, text):
    with pytest.raises(FrontendError, match=text):
        raise unpickle(name)


def test_a_gain_model_keeps_its_record():
    assert b"--steps=1 " in frontend("info", "gain.npz").stdout


def test_shims():
    Path("python").write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} "$@"\n')
    Path("python").chmod(0o755)
    Path("h.conf").write_text("SOURCEFORMAT = WAV TARGETKIND = MFCC_0 TARGETRATE = 100000")
    Path("a.raw").write_bytes(SAMPLES.tobytes())
    environment = os.environ | {"PATH": f"{os.getcwd()}:{os.environ['PATH']}"}
    for name, *arguments in (
        ("compute-mfcc-feats", "scp:wav.scp", "ark:mfcc.ark"),
        ("compute-fbank-feats", "--snip-edges=false", "scp:wav.scp", "ark:fbank.ark"),
        ("HCopy", "-C", "h.conf", "speech.wav", "a.htk"),
        ("FrontEnd", "--suppress=mfcc-mmse", "a.raw", "a.etsi", "-F", "RAW", "-fs", "16"),
    ):
        run(["sh", f"shims/{name}", *arguments], env=environment)
    assert_same_bits(load("mfcc.ark")["a"], OUTPUTS["preset-robust"])
    assert_same_bits(load("fbank.ark")["a"], OUTPUTS["fbank"])
    assert_same_bits(read_htk("a.htk").features, OUTPUTS["htk"])
    assert_same_bits(read_htk("a.etsi").features, OUTPUTS["etsi"])


def test_a_folder_from_extract_opens_and_resumes():
    listing = Path("extracted/feats.scp")
    listing.write_text(listing.read_text().replace("/tmp/release/", ""))
    stored = dict(read_features(f"scp:{listing}"))
    assert list(stored) == ["a", "b"]
    assert_same_bits(stored["a"], OUTPUTS["preset-robust"])

    os.utime("speech.wav", (10**9, 10**9))
    refusal = frontend("extract", "--suppress=lsa", "wav.scp", "extracted", status=255).stderr
    assert "--preset was 'robust'" in refusal
    log = frontend("extract", "--preset=robust", "wav.scp", "extracted").stderr
    assert "of which 0 are finished" in log  # Shards belong to the version that computed them.
    for key, features in read_features(f"scp:{listing}"):
        assert_same_bits(features, stored.pop(key))
    assert not stored
