"""Adds noise to some speech, runs the real commands on it, and shows what each method recovers."""

import argparse
import json
import sys
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray

from frontend import FrontendError, read_audio

sys.path.append(str(Path(__file__).resolve().parents[1]))  # For egs/common.

from common import synthetic
from common.launch import frontend

SNR_DB = 10
FULL_SCALE = 32768


def load_speech(path: str | None) -> tuple[NDArray[np.float64], int]:
    """The first channel on the 16-bit scale, and its rate."""
    if path is None:
        return synthetic.speech(4.0, 16000, seed=1), 16000
    samples, rate = read_audio(path)
    speech = FULL_SCALE * (samples[:, 0] if samples.ndim > 1 else samples).astype(np.float64)
    if len(speech) < rate / 10 or speech.std() == 0:
        raise FrontendError(f"{path} is silent, or shorter than a tenth of a second")
    return speech, rate


def write_audio(folder: Path, clean: NDArray[np.float64], rate: int) -> None:
    noisy = clean + synthetic.noise(len(clean), seed=2) * clean.std() * 10 ** (-SNR_DB / 20)
    headroom = min(1, (FULL_SCALE - 1) / max(np.abs(noisy).max(), np.abs(clean).max()))
    for name, samples in (("clean", clean), ("noisy", noisy)):
        soundfile.write(folder / f"{name}.wav", np.round(samples * headroom).astype(np.int16), rate)
        (folder / f"{name}.scp").write_text(f"demo {folder / name}.wav\n", "utf-8")


def methods() -> list[str]:
    section = frontend("info").stdout.split("Methods (--suppress):\n")[1].split("\n\n")[0]
    return [line.split()[0] for line in section.splitlines()]


def print_errors(folder: Path, rate: int) -> None:
    mfcc = ("compute-mfcc-feats", f"--sample-frequency={rate}")
    clean = f"ark:{folder}/clean.ark"
    frontend(*mfcc, f"scp:{folder}/clean.scp", clean)
    lines = [f"Normalised MFCC error against the clean features, in noise at {SNR_DB} dB:"]
    for method in ("none", *methods()):
        archive = f"ark:{folder / method}.ark"
        frontend(*mfcc, f"--suppress={method}", f"scp:{folder}/noisy.scp", archive)
        error = json.loads(frontend("score", "--json", clean, archive).stdout)["overall"]
        lines.append(f"  --suppress={method:<16}{error:.3f}")
    (folder / "errors.txt").write_text("\n".join(lines) + "\n")
    print(*lines, sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the results go")
    parser.add_argument("--wav", help="a clean recording to use in place of generated speech")
    arguments = parser.parse_args()
    folder = arguments.folder
    picture, comparison = folder / "features.png", folder / "denoised.png"
    noisy, denoised = folder / "noisy.wav", folder / "denoised.wav"
    try:
        clean, rate = load_speech(arguments.wav or None)
        folder.mkdir(parents=True, exist_ok=True)
        write_audio(folder, clean, rate)
        print_errors(folder, rate)
        report = frontend("denoise", "--preset=voice", noisy, denoised).stderr
        frontend("plot", f"--after={denoised}", noisy, comparison)
        frontend("plot", "--preset=robust", "--num-mel-bins=40", noisy, picture)
    except (FrontendError, OSError) as error:
        sys.exit(f"demo: {error}")
    print(f"\nDenoised with --preset=voice: {report.rpartition('.wav: ')[2]}")
    print(f"Audio:    {noisy} and {denoised}\nPictures: {comparison} and {picture}")
    print(f"Archive:  {folder / 'learned.ark'}")


if __name__ == "__main__":
    main()
