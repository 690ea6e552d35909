"""Times whole calls on one file of three seconds, where starting up is most of the cost."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from frontend import FrontendError

sys.path.append(str(Path(__file__).resolve().parents[1]))  # For egs/common.

from common.launch import FRONTEND, frontend
from common.markdown import table
from common.recogniser import kaldi_folder
from workload import Workload, best_seconds

_SECONDS, _ROUNDS = 3, 30
_CONFIG = "SOURCEFORMAT = WAV\nTARGETKIND = MFCC_0\nTARGETRATE = 100000\nWINDOWSIZE = 250000\n"
_KALDI, _DENOISE = "Kaldi's `compute-mfcc-feats`", "`frontend denoise --preset=voice`"


def measure(work: Workload, real_hcopy: str | None) -> str:
    folder = work.folder
    waves, wav = work.table("one", [work.continuous(_SECONDS)]), "one0.wav"
    (folder / "config").write_text(_CONFIG)
    frontend("shims", folder / "bin")
    frontend("export", folder / "mfcc.plan")
    frontend("export", "--kind=denoise", "--preset=voice", folder / "voice.plan")
    native, copy = Path(sys.executable).with_name("frontend-run"), ("-C", "config", wav, "a.mfc")
    features: dict[str, tuple[object, ...]] = {
        _KALDI: (kaldi_folder() / "compute-mfcc-feats", waves, "ark:a.ark"),
        **({"HTK's `HCopy`": (real_hcopy, *copy)} if real_hcopy else {}),
        "The `HCopy` shim": ("bin/HCopy", *copy),
        "The `FrontEnd` shim": ("bin/FrontEnd", "-F", "WAV", wav, "b.mfc"),
        "`frontend HCopy`, in Python": (*FRONTEND, "HCopy", *copy),
        "`frontend-run`, for MFCCs": (native, "mfcc.plan", wav, "a.mat"),
    }
    audio: dict[str, tuple[object, ...]] = {
        _DENOISE: (*FRONTEND, "denoise", "--preset=voice", wav, "a.wav"),
        "`frontend-run`, for the same": (native, "voice.plan", wav, "b.wav"),
    }
    run = partial(subprocess.run, cwd=folder, check=True, capture_output=True)
    tasks = {
        name: partial(run, list(map(str, words))) for name, words in (features | audio).items()
    }
    seconds = best_seconds(tasks, _ROUNDS)
    rows = [
        (name, 1000 * taken, seconds[_DENOISE if name in audio else _KALDI] / taken)
        for name, taken in seconds.items()
    ]
    return table(("One call", "Milliseconds", "Speed, over the first of its kind"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--speech", type=Path, help="a folder of audio; by default it is generated")
    parser.add_argument("--hcopy", help="HTK's own; by default the one beside HCompV on PATH")
    arguments = parser.parse_args()
    if not arguments.hcopy and (other := shutil.which("HCompV")):  # HCopy itself may be our shim.
        arguments.hcopy = str(Path(other).with_name("HCopy"))
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    try:
        with tempfile.TemporaryDirectory() as folder:
            print(measure(Workload(arguments.speech, Path(folder)), arguments.hcopy))
    except (FrontendError, OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"{parser.prog}: {error}")


if __name__ == "__main__":
    main()
