"""How these fixtures were made, with release 0.2.0 installed.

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
from frontend._enhance.subband_rnn import model_file

HERE = Path(__file__).resolve().parent
WORK = Path("/tmp/release")  # The folders from `extract` and `denoise` record where they were made.
MODIFIED = 10**9  # Outputs depend on the audio's time, which git does not keep.
FEW = {"num_ceps": 3}

# The class, its options, and the channels that it is given.
CASES = {
    "features": ("Extractor", {"preset": "voice"}, 1),
    "features-live": ("Extractor", {"preset": "voice-live", **FEW}, 1),
    "features-full": ("Extractor", {"preset": "voice", "keep_noise": 0, **FEW}, 1),
    "features-dereverb": ("Extractor", {"dereverb": True, **FEW}, 1),
    "audio": ("Denoiser", {"preset": "voice"}, 1),
    "audio-live": ("Denoiser", {"preset": "voice-live"}, 1),
    "audio-telephone": ("Denoiser", {"preset": "voice", "sample_frequency": 8000}, 1),
    "audio-studio": ("Denoiser", {"preset": "voice-live", "sample_frequency": 44100}, 2),
    "audio-own": ("Denoiser", {"preset": "voice-live", "learned_model": "denoiser.npz"}, 1),
    "audio-dereverb": ("Denoiser", {"dereverb": True, "suppress": "none"}, 2),
    "array": ("Beamformer", {}, 3),
    "array-bare": ("Beamformer", {"dereverb": False, "suppress": "none"}, 3),
    "speech": ("SpeechDetector", {}, 1),
    "speech-live": ("SpeechDetector", {"preset": "voice-live"}, 1),
}
PICKLED = ("features", "audio", "array", "speech")
PLANS = {
    "mfcc.plan": ["--suppress=lsa", "--post=cms,deltas", "--num-ceps=3"],
    "denoise.plan": ["--kind=denoise", "--preset=voice-live", "--learned-model=denoiser.npz"],
}


def command(*arguments: str) -> None:
    assert main(arguments) == 0


def pack(name: str) -> None:
    Path(f"{name}.xz").write_bytes(lzma.compress(Path(name).read_bytes()))


def write_inputs() -> None:
    samples = soundfile.read(HERE.parent / "release" / "speech.wav", dtype="int16")[0]
    Path("audio").mkdir()
    for name, part in (("speech.wav", samples), ("audio/a.wav", samples[:4000])):
        soundfile.write(name, part, 16000)
        os.utime(name, (MODIFIED, MODIFIED))
    Path("data").mkdir()
    Path("data/wav.scp").write_text("a audio/a.wav\n")
    Path("hcopy.conf").write_text("SOURCEFORMAT = WAV\nTARGETKIND = MFCC\nTARGETRATE = 100000\n")
    model = model_file.load(model_file.built_in("voice-live"))
    coarse = {name: np.round(2 * array) / 2 + 0 for name, array in model.weights.items()}
    model_file.save("denoiser.npz", model._replace(weights=coarse))  # To pack well.
    pack("denoiser.npz")


def write_outputs() -> None:
    samples = soundfile.read("speech.wav", dtype="float32")[0]
    outputs = {}
    for name, (kind, options, channels) in CASES.items():
        thing = getattr(frontend, kind)(**options)
        heard = np.stack([np.roll(samples, 3 * n) / (1 + n) for n in range(channels)], axis=1)
        result = thing(heard.squeeze())
        step = 8 if kind in ("Denoiser", "Beamformer") else 1
        outputs[name] = result.reshape(len(result), -1)[::step]
        if name in PICKLED:
            Path(f"{name}.pickle").write_bytes(pickle.dumps(thing, protocol=2))
    frontend.write_features("ark:outputs.ark", outputs)
    Path("cases.json").write_text(json.dumps(CASES, indent=1) + "\n")


if __name__ == "__main__":
    WORK.mkdir()
    os.chdir(WORK)
    write_inputs()
    write_outputs()
    for name, options in PLANS.items():
        command("export", "--sample-frequency=16000", *options, name)
        pack(name)
    sys.executable = "python"  # Shims and lists name their interpreter.
    command("extract", "--preset=voice", "data", "extracted")
    command("denoise", "--preset=voice", "data", "denoised")
    command("shims", "--preset=voice", "shims")
    installed = str(Path(frontend.__file__).parents[1])
    for shim in Path("shims").iterdir():  # They also name the package's folder.
        shim.write_text(shim.read_text().replace(installed, "/site-packages"))
    scratch = shutil.ignore_patterns(
        "speech.wav", "denoiser.npz", "*.plan", "compute-*", "extract-*"
    )
    shutil.copytree(WORK, HERE, ignore=scratch, dirs_exist_ok=True)
    shutil.rmtree(WORK)
