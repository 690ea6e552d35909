"""The CPU time of ETSI's advanced front end, beside that of Kaldi's MFCCs."""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from frontend import _core
from frontend._formats.kaldi.data_dir import read_rows

sys.path.append(str(Path(__file__).resolve().parents[1]))  # For egs/common.

from common.launch import FRONTEND
from common.markdown import table
from common.recogniser import kaldi_folder
from workload import RATE, Workload

_SECONDS = 3600


def cpu_seconds(command: list[str], instruction_set: str) -> float:
    def so_far() -> float:
        return os.times().children_user + os.times().children_system

    before, environment = so_far(), os.environ | {"FRONTEND_ISA": instruction_set}
    subprocess.run(command, check=True, capture_output=True, env=environment)
    return so_far() - before


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--speech", type=Path, help="a folder of audio; by default it is generated")
    parser.add_argument("--rounds", type=int, default=3, help="the best of so many counts")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        work = Workload(arguments.speech, Path(folder))
        waves = work.table("speech", work.utterances(_SECONDS))
        script = Path(folder, "list")
        paths = read_rows(waves.removeprefix("scp:")).values()
        script.write_text("".join(f"{path} {os.devnull}\n" for path in paths))
        kaldi = [str(kaldi_folder() / "compute-mfcc-feats"), waves, f"ark:{os.devnull}"]
        ours = [*FRONTEND, "AdvFrontEnd", "-F", "WAV", "-S", str(script)]
        tasks = {f"`AdvFrontEnd`, {name}": (ours, name) for name in _core.instruction_sets()}
        tasks["Kaldi's MFCCs"] = kaldi, ""
        tasks["The same, without dither"] = [kaldi[0], "--dither=0", *kaldi[1:]], ""
        rounds = [[cpu_seconds(*task) for task in tasks.values()] for _ in range(arguments.rounds)]
    best = map(min, zip(*rounds, strict=True))
    print(
        table((f"An hour at {RATE // 1000} kHz", "CPU seconds"), zip(tasks, best, strict=True), 2)
    )


if __name__ == "__main__":
    main()
