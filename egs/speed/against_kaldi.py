"""Times whole processes against Kaldi's compute-mfcc-feats, on one core, at 16 kHz."""

import argparse
import itertools
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import soundfile

from frontend._evaluate.launch import FRONTEND

RATE = 16000
REPEATS = 3


def write_list(audio: list[Path], hours: float, folder: Path) -> Path:
    """WAV copies of the audio, listed again and again until they last long enough."""
    lengths = {}
    for index, path in enumerate(audio):
        samples, rate = soundfile.read(path, dtype="int16")
        if rate != RATE or samples.ndim != 1 or not len(samples):
            sys.exit(f"{path} is not mono audio at {RATE} Hz")
        soundfile.write(folder / f"{index}.wav", samples, rate)
        lengths[folder / f"{index}.wav"] = len(samples)
    lines: list[str] = []
    remaining = hours * 3600 * RATE
    for copy in itertools.cycle(lengths):
        lines.append(f"u{len(lines)} {copy}\n")
        if (remaining := remaining - lengths[copy]) <= 0:
            break
    (folder / "wav.scp").write_text("".join(lines))
    return folder / "wav.scp"


def measure(command: list[str]) -> float:
    start = time.perf_counter()
    if subprocess.call(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL):
        sys.exit(f"failed: {' '.join(command)}")
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("audio", type=Path, nargs="+", help="speech, in WAV or FLAC files")
    parser.add_argument("--hours", type=float, default=2)
    parser.add_argument("--methods", default="none,mfcc-mmse,lsa,gp-draw")
    arguments = parser.parse_args()
    if not (copy_feats := shutil.which("copy-feats")):
        sys.exit("Kaldi's programs must be on PATH")
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

    commands = {"Kaldi": [str(Path(copy_feats).with_name("compute-mfcc-feats"))]}
    for method in arguments.methods.split(","):
        ours = [*FRONTEND, "compute-mfcc-feats", f"--suppress={method}"]
        commands[f"`--suppress={method}`"] = ours
    with tempfile.TemporaryDirectory() as folder:
        tables = [f"scp:{write_list(arguments.audio, arguments.hours, Path(folder))}", "ark:-"]
        rounds = [
            {name: measure(c + tables) for name, c in commands.items()} for _ in range(REPEATS)
        ]

    best = {name: min(measured[name] for measured in rounds) for name in commands}
    print("| Extractor | Seconds | Times Kaldi's speed |\n|---|---|---|")
    for name, seconds in best.items():
        print(f"| {name} | {seconds:.2f} | {best['Kaldi'] / seconds:.1f} |")


if __name__ == "__main__":
    main()
