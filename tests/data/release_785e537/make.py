"""How these fixtures were made, with commit 785e537 installed. It also called itself 0.1.0.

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
MODIFIED = 10**9  # Shards are named after the audio's time, which git does not keep.
HTK = {"kind": "htk", "sourcerate": 625, "targetrate": 100000, "numceps": 3}
FEW = {"num_ceps": 3}
ONE = {"num_ceps": 1}  # NumPy sums a single column in another order.
WINDOW = {"post_window": 0.3, "post_min_window": 0.1}
NETWORKS = ("robust2", "gentle", "live")
STEPS = ("cms", "mvn", "heq", "agn")

# "rate" is the audio's, where it is not the extractor's.
FEATURES = {
    "pitch": {"kind": "pitch"},
    "pitch-processed": {"kind": "pitch", "process_pitch": True},
    "pitch-denoised": {"kind": "pitch", "preset": "gentle"},
    "pitch-added": {"add_pitch": True, "preset": "live", "post": "cms,deltas", **FEW},
    "plp": {"kind": "plp"},
    "plp-lsa": {"kind": "plp", "suppress": "lsa", **FEW},
    "spectrogram": {"kind": "spectrogram", "frame_length": 4, "frame_shift": 40},
    "whisper": {"kind": "whisper"},
    "whisper-gentle": {"kind": "whisper", "preset": "gentle"},
    **{f"preset-{name}": {"preset": name} for name in NETWORKS},
    "flag-live": {"suppress": "learned2", "learned_live": True, **FEW},
    "flag-gentle": {"suppress": "learned2", "learned_gentle": True, **FEW},
    "flag-both": {"preset": "live", "learned_gentle": True, **FEW},
    "flag-off": {"preset": "gentle", "learned_gentle": False, **FEW},
    "flag-live-over-gentle": {"preset": "gentle", "learned_live": True, **FEW},
    "own-denoiser": {"preset": "live", "learned_model": "denoiser.npz", **FEW},
    "kept-noise": {"preset": "robust2", "keep_noise": 0.3, "compression": "power", **FEW},
    "downsampled": {"rate": 22050, "allow_downsample": True, "preset": "live", **FEW},
    "upsampled": {"rate": 8000, "allow_upsample": True, **FEW},
    **{name: {"post": name, **FEW} for name in STEPS},
    **{f"{name}-one": {"post": name, **ONE} for name in STEPS},
    **{f"{name}-window": {"post": name, **WINDOW, **FEW} for name in STEPS},
    "filters": {"post": "arma:3,deltas:3,mvn", **FEW},
    "delta-widths": {"post": "deltas", "delta_widths": "3,2", **FEW},
    "subtract-mean": {"subtract_mean": True, "post": "deltas", **FEW},
    "htk-qualifiers": {"targetkind": "MFCC_E_D_A_T_Z", **HTK},
    "htk-simple": {"targetkind": "MFCC_0_D_A", "simplediffs": True, "post": "heq,deltas", **HTK},
    "htk-version-1": {"targetkind": "MFCC_E_D_A", "v1compat": True, "preset": "gentle", **HTK},
    "htk-lpc": {"targetkind": "LPCEPSTRA_E", **HTK},
}
AUDIO = {
    "default": {},
    **{name: {"preset": name} for name in ("robust", "robust2", "live")},
    **{name: {"suppress": name} for name in ("lsa", "mfcc-mmse", "mse", "gp-draw")},
    "telephone": {"sample_frequency": 8000, "preset": "live"},
    "studio": {"sample_frequency": 44100, "strength": 0.8, "gain_floor_db": -20},
}
# The kind, the noise's tracker, and the options of the features.
MAPPINGS = {
    **{f"map-{name}": ("splice", None, {"preset": name}) for name in NETWORKS},
    "map-own-denoiser": ("splice", None, {"preset": "live", "learned_model": "denoiser.npz"}),
    "map-noise": ("joint-lda", "spp", {}),
    "map-vts": ("vts", None, {}),
}
STORED = {  # Flags of enhance-feats.
    "stored-energy": ["--suppress=mfcc-mmse", "--use-energy"],
    "stored-power": ["--suppress=mel-lsa", "--compression=power", "--use-energy"],
    "stored-pooled": ["--post=mvn,deltas,heq", "--post-utt2spk=data/utt2spk"],
}


def command(*arguments: str) -> None:
    assert main(arguments) == 0


def write_inputs() -> None:
    samples = soundfile.read(HERE.parent / "release" / "speech.wav", dtype="int16")[0]
    for name, part in (
        ("speech.wav", samples),
        ("clean.wav", samples // 2),
        ("audio/a.wav", samples[:2000]),
        ("audio/deep/b.flac", samples[4000:6000]),
    ):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(name, part, 16000)
        os.utime(name, (MODIFIED, MODIFIED))
    Path("data").mkdir()
    Path("data/wav.scp").write_text("a audio/a.wav\nb audio/deep/b.flac\n")
    Path("data/utt2spk").write_text("a s\nb s\n")
    Path("data/text").write_text("a ONE\nb TWO\n")
    Path("wav.scp").write_text("a speech.wav\nb speech.wav\n")
    Path("clean.scp").write_text("a clean.wav\nb clean.wav\n")


def write_models() -> None:
    model = model_file.load(model_file.built_in("live"))
    coarse = {name: np.round(2 * array) / 2 + 0 for name, array in model.weights.items()}
    model_file.save("denoiser.npz", model._replace(weights=coarse))  # To pack well.
    Path("denoiser.npz.xz").write_bytes(lzma.compress(Path("denoiser.npz").read_bytes()))
    for name, (kind, tracker, options) in MAPPINGS.items():
        options = {"num_ceps": 2, **options}
        flags = [f"--{key.replace('_', '-')}={value}" for key, value in options.items()]
        flags += [f"--kind={kind}", "--components=2", *([f"--noise={tracker}"] if tracker else [])]
        tables = ["scp:clean.scp"] if kind == "vts" else ["scp:clean.scp", "scp:wav.scp"]
        command("train-map", *flags, *tables, f"{name}.npz")
        FEATURES[name] = options | {"post": f"deltas,map:{name}.npz"}


def write_outputs() -> None:
    samples = soundfile.read("speech.wav", dtype="int16")[0]
    outputs = {}
    for name, case in FEATURES.items():
        options = dict(case)
        rate = options.pop("rate", None)
        outputs[name] = frontend.Extractor(**options)(samples, key="a", sample_frequency=rate)
    for name, case in AUDIO.items():
        denoised = frontend.Denoiser(**case)(np.float32(samples / 32768), key="a")
        outputs[f"audio-{name}"] = denoised[::8, None]
    stereo = np.stack([samples, samples[::-1]], axis=1)
    outputs["audio-stereo"] = frontend.Denoiser()(stereo)[::8].astype(np.float32)

    bands = frontend.Extractor("fbank", num_mel_bins=5, use_energy=True)(samples, key="a")
    frontend.write_features("ark:fbank.ark", {"a": bands, "b": bands[:40]})
    for name, flags in STORED.items():
        command("enhance-feats", *flags, "ark:fbank.ark", "ark:scratch.ark")
        outputs[name] = dict(frontend.read_features("ark:scratch.ark"))["a"]
    frontend.write_features("ark:outputs.ark", outputs)

    cases = {"features": FEATURES, "audio": AUDIO, "stored": STORED}
    Path("cases.json").write_text(json.dumps(cases, indent=1) + "\n")
    for name, thing in {
        "default": frontend.Denoiser(),
        "live": frontend.Denoiser(preset="live", scale="unit"),
        "robust2": frontend.Denoiser(preset="robust2"),
        "lsa": frontend.Denoiser(suppress="lsa"),
        "extractor": frontend.Extractor(**frontend.Extractor(preset="gentle").settings),
    }.items():
        Path(f"{name}.pickle").write_bytes(pickle.dumps(thing, protocol=2))


if __name__ == "__main__":
    WORK.mkdir()
    os.chdir(WORK)
    write_inputs()
    write_models()
    write_outputs()
    sys.executable = "python"  # Shims and lists name their interpreter.
    command("extract", "--preset=gentle", "data", "extracted")
    command("denoise", "audio", "mirrored")
    command("denoise", "--preset=live", "data", "denoised")
    command("shims", "--suppress=learned2", "--learned-live", "shims")
    scratch = shutil.ignore_patterns("clean.*", "scratch.ark", "speech.wav", "denoiser.npz")
    shutil.copytree(WORK, HERE, ignore=scratch, dirs_exist_ok=True)
    shutil.rmtree(WORK)
