"""How these fixtures were made, with release 0.1.0 (commit ed774a0) installed and its train extra.

They are never made again: a test that disagrees with them has found a broken promise.
"""

import json
import lzma
import os
import pickle
import shutil
import sys
from pathlib import Path

import numpy as np
import soundfile

import frontend
from frontend._cli import main
from frontend._evaluate import synthetic
from frontend._learned import model_file
from frontend._methods import DETECTORS, METHODS, PRESETS, TRACKERS

HERE = Path(__file__).resolve().parent
WORK = Path("/tmp/release")  # The folder from `extract` records where it was made.
MODIFIED = 10**9  # Shards are named after the audio's time, which git does not keep.
HTK = {"sourcerate": 625, "targetrate": 100000}
FEW = {"num_ceps": 4}

CASES = {
    "plain": {},
    **{f"preset-{name}": {"preset": name} for name in PRESETS},
    **{f"method-{name}": {"suppress": name} for name in METHODS},
    **{f"tracker-{name}": {"suppress": "lsa", "noise": name, **FEW} for name in TRACKERS},
    **{f"detector-{name}": {"suppress": "mse", "mse_vad": name, **FEW} for name in DETECTORS},
    "noise-sample": {"suppress": "wiener", "noise_sample": "speech.wav", **FEW},
    "floor": {"preset": "robust", "strength": 0.7, "gain_floor_db": -9, **FEW},
    "power": {"suppress": "gamma", "compression": "power", **FEW},
    "fbank": {"kind": "fbank", "preset": "robust", "snip_edges": False},
    "htk": {"kind": "htk", "targetkind": "MFCC_0", "preset": "robust", **HTK},
    "htk-plp": {"kind": "htk", "targetkind": "PLP_E", "usepower": True, "suppress": "lsa", **HTK},
    "etsi": {"kind": "etsi", "suppress": "mfcc-mmse"},
    "own-gain": {"preset": "robust", "learned_model": "gain.npz", **FEW},
}
# The kind, the noise's tracker, and the options of the features.
MAPPINGS = {
    "map-noise": ("joint-lda", "spp", {}),
    "map-whole-noise": ("nmn-splice", "quietest", {}),
    "map-two-trackers": ("joint-lda", None, {"suppress": "lsa"}),
    "map-robust": ("splice", None, {"suppress": "learned"}),
    "map-own-gain": ("splice", None, {"suppress": "learned", "learned_model": "gain.npz"}),
}


def command(*arguments: str) -> None:
    assert main(arguments) == 0


def write_audio() -> None:
    clean = synthetic.speech(1.0, 16000, seed=3)
    noisy = clean + 400 * synthetic.noise(len(clean), seed=4)
    noisy[11000:11700] = 0  # Digital silence has rules of its own.
    for name, samples in (("clean/speech.wav", clean), ("speech.wav", noisy)):
        Path(name).parent.mkdir(exist_ok=True)
        soundfile.write(name, np.round(samples).astype(np.int16), 16000)
        os.utime(name, (MODIFIED, MODIFIED))
    Path("noise").mkdir()
    soundfile.write("noise/noise.wav", synthetic.noise(32000, seed=5) / 10, 16000)
    Path("wav.scp").write_text("a speech.wav\nb speech.wav\n")


def write_models() -> None:
    command("train-gain", "--steps=1", "--start-from=robust", "clean", "noise", "gain.npz")
    header, weights = model_file.FORMAT.load("gain.npz", lambda *parts: parts)
    coarse = {name: np.round(8 * array) / 8 + 0 for name, array in weights.items()}  # To pack well.
    model_file.save("gain.npz", coarse, header["training"])
    Path("gain.npz.xz").write_bytes(lzma.compress(Path("gain.npz").read_bytes()))

    Path("clean.scp").write_text("a clean/speech.wav\nb clean/speech.wav\n")
    for name, (kind, tracker, options) in MAPPINGS.items():
        options = {"num_ceps": 2, **options}
        flags = [f"--{key.replace('_', '-')}={value}" for key, value in options.items()]
        flags += [f"--kind={kind}", "--components=2", *[f"--noise={tracker}"] * bool(tracker)]
        command("train-map", *flags, "scp:clean.scp", "scp:wav.scp", f"{name}.npz")
        CASES[name] = options | {"post": f"deltas,map:{name}.npz"}


def write_outputs() -> None:
    samples = soundfile.read("speech.wav", dtype="int16")[0]
    outputs = {name: frontend.Extractor(**case)(samples, key="a") for name, case in CASES.items()}
    # Longer than the network's memory.
    outputs["long"] = frontend.Extractor(preset="robust", **FEW)(np.tile(samples, 4), key="a")
    frontend.write_features("ark:outputs.ark", outputs)
    lines = (f" {json.dumps(name)}: {json.dumps(case)}" for name, case in CASES.items())
    Path("cases.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")

    frontend.write_htk("small.htk", outputs["plain"][:3], "MFCC_E", 100000)
    try:
        frontend.Extractor("htk", targetkind="LPC", **HTK)
    except frontend.FrontendError as error:
        htk_error = error
    for name, thing in {
        "extractor": frontend.Extractor(preset="robust", scale="int16"),
        "htk_file": frontend.read_htk("small.htk"),
        "error": frontend.FrontendError("a cause"),
        "htk_error": htk_error,
    }.items():
        Path(f"{name}.pickle").write_bytes(pickle.dumps(thing, protocol=2))


if __name__ == "__main__":
    WORK.mkdir()
    os.chdir(WORK)
    write_audio()
    write_models()
    write_outputs()
    command("extract", "--preset=robust", "wav.scp", "extracted")
    sys.executable = "python"  # A shim names its interpreter; the test puts this one on PATH.
    command("shims", "--preset=robust", "shims")
    scratch = shutil.ignore_patterns("clean*", "noise", "gain.npz")
    shutil.copytree(WORK, HERE, ignore=scratch, dirs_exist_ok=True)
    shutil.rmtree(WORK)
