"""What release 0.2.0 computed keeps its bits, and what it stored opens."""

import json
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

import frontend as package
from frontend import Denoiser, Extractor, _core, read_features, read_htk

from pinned import FLOATS, SAMPLES, assert_same_bits, unpack, unpickle
from support import DATA, frontend, load, run

RELEASE = DATA / "release_0.2.0"
CASES = json.loads((RELEASE / "cases.json").read_text())
OUTPUTS = load(RELEASE / "outputs.ark")


@pytest.fixture(autouse=True)
def among_the_fixtures(in_scratch_folder):
    unpack(RELEASE)


def assert_pinned(thing, name):
    """Of audio, every eighth sample is stored."""
    kind, _, channels = CASES[name]
    heard = np.stack([np.roll(FLOATS, 3 * n) / (1 + n) for n in range(channels)], axis=1)
    result = thing(heard.squeeze())
    step = 8 if kind in ("Denoiser", "Beamformer") else 1
    assert_same_bits(result.reshape(len(result), -1)[::step], OUTPUTS[name])


@pytest.mark.parametrize("name", CASES)
def test_outputs(name, instruction_set):
    kind, options, _ = CASES[name]
    assert_pinned(getattr(package, kind)(**options), name)


@pytest.mark.parametrize("name", ["features", "audio", "array", "speech"])
def test_pickles(name):
    assert_pinned(unpickle(name), name)


def test_exported_plans():
    def output(plan, name):
        stream = _core.ExportedPlan(Path(plan).read_bytes()).engine(16000).open()
        return stream.push(SAMPLES, 1.0, True)[name]

    expected = Extractor(suppress="lsa", post="cms,deltas", num_ceps=3)(SAMPLES)
    assert_same_bits(output("mfcc.plan", "features"), expected)
    assert_same_bits(output("denoise.plan", "audio")[::8] / np.float32(32768), OUTPUTS["audio-own"])


def test_a_shim_with_its_launcher():
    shim = Path("shims/HCopy")
    text = shim.read_text().replace("-- python", f"-- {shlex.quote(sys.executable)}")
    shim.write_text(text.replace("/site-packages", str(Path(package.__file__).parents[1])))
    run(["sh", shim, "-C", "hcopy.conf", "speech.wav", "out.mfc"])
    extractor = Extractor.from_htk_config("hcopy.conf", sample_frequency=16000, preset="voice")
    assert_same_bits(read_htk("out.mfc").features, extractor(SAMPLES))


def test_a_folder_from_extract_opens_and_takes_a_rerun():
    listing = Path("extracted/feats.scp")
    listing.write_text(listing.read_text().replace("/tmp/release/", ""))
    ((_, stored),) = read_features(f"scp:{listing}")
    frontend("extract", "--preset=voice", "data", "extracted")
    assert_same_bits(dict(read_features(f"scp:{listing}"))["a"], stored)


def test_a_folder_from_denoise_takes_a_rerun():
    report = Path("denoised/report.tsv").read_text()
    stored = Path("denoised/wav/a.wav").read_bytes()
    assert "--preset was 'voice'" in frontend("denoise", "data", "denoised", status=255).stderr
    assert "WARNING" not in frontend("denoise", "--preset=voice", "data", "denoised").stderr
    assert Path("denoised/wav/a.wav").read_bytes() == stored
    assert Path("denoised/report.tsv").read_text() == report
    denoised = soundfile.read("denoised/wav/a.wav", dtype="int16")[0]
    assert_same_bits(denoised, Denoiser(preset="voice")(SAMPLES[:4000]))
