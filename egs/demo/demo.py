"""Adds noise to some speech, runs the real command on it, and shows what each method recovers."""

import argparse
import sys
from pathlib import Path

import numpy as np
import soundfile

from frontend import Extractor, FrontendError, read_features
from frontend._audio.recordings import read_recording
from frontend._evaluate import figures, synthetic
from frontend._evaluate.launch import frontend
from frontend._evaluate.score import FeatureError
from frontend._methods import METHODS
from frontend._plan import Doubles, Floats

SNR_DB = 10
SHOWN = "mfcc-mmse"


def load_speech(path: str | None) -> tuple[Doubles, int]:
    if path is None:
        return synthetic.speech(4.0, 16000, seed=1), 16000
    samples, rate = read_recording(path)
    if len(samples) < rate / 10 or samples.std() == 0:
        raise FrontendError(f"{path} is silent, or shorter than a tenth of a second")
    return samples.astype(np.float64), rate


def write_audio(folder: Path, clean: Doubles, rate: int) -> None:
    noisy = clean + synthetic.noise(len(clean), seed=2) * clean.std() * 10 ** (-SNR_DB / 20)
    headroom = min(1, 32767 / max(np.abs(noisy).max(), np.abs(clean).max()))
    for name, samples in (("clean", clean), ("noisy", noisy)):
        soundfile.write(folder / f"{name}.wav", np.round(samples * headroom).astype(np.int16), rate)
        (folder / f"{name}.scp").write_text(f"demo {folder / name}.wav\n")


def compute(kind: str, audio: Path, archive: Path, *options: str) -> Floats:
    frontend(f"compute-{kind}-feats", *options, f"scp:{audio}.scp", f"ark:{archive}")
    return dict(read_features(f"ark:{archive}"))["demo"]


def print_errors(folder: Path, rate: int) -> None:
    rate_flag = f"--sample-frequency={rate}"
    clean = compute("mfcc", folder / "clean", folder / "clean.ark", rate_flag)
    lines = [f"Normalised MFCC error against the clean features, in noise at {SNR_DB} dB:"]
    for method in ("none", *METHODS):
        archive = folder / f"{method}.ark"
        error = FeatureError()
        error.add(
            "demo",
            clean,
            compute("mfcc", folder / "noisy", archive, rate_flag, f"--suppress={method}"),
        )
        lines.append(f"  --suppress={method:<16}{error.overall:.3f}")
    (folder / "errors.txt").write_text("\n".join(lines) + "\n")
    print(*lines, sep="\n")


def draw(folder: Path, rate: int) -> None:
    options = (f"--sample-frequency={rate}", "--num-mel-bins=40")
    runs = {
        "Clean": ("clean", "none"),
        f"In noise at {SNR_DB} dB": ("noisy", "none"),
        f"The same with --suppress={SHOWN}": ("noisy", SHOWN),
        "And with --preset=robust": ("noisy", "learned"),
    }
    scratch = folder / "fbank.ark"
    pictures = {
        title: figures.DECIBELS_PER_NEPER
        * compute("fbank", folder / audio, scratch, *options, f"--suppress={method}")
        for title, (audio, method) in runs.items()
    }
    scratch.unlink()
    top = float(pictures["Clean"].max())
    panels = [
        figures.Panel(title, values, "dB", (top - 70, top)) for title, values in pictures.items()
    ]
    analysis = Extractor("fbank", sample_frequency=rate, num_mel_bins=40)._pipeline.analysis
    figures.draw_panels(panels, analysis, "Log mel energies", str(folder / "features.png"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the results go")
    parser.add_argument("--wav", help="a clean recording to use in place of generated speech")
    arguments = parser.parse_args()
    folder = arguments.folder
    try:
        clean, rate = load_speech(arguments.wav or None)
        folder.mkdir(parents=True, exist_ok=True)
        write_audio(folder, clean, rate)
        print_errors(folder, rate)
        draw(folder, rate)
    except (FrontendError, OSError) as error:
        sys.exit(f"demo: {error}")
    print(f"\nArchive: {folder / SHOWN}.ark\nPicture: {folder / 'features.png'}")


if __name__ == "__main__":
    main()
