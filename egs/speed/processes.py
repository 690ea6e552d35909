"""Whole processes, from `scp:` to `ark:-`, beside Kaldi's."""

import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from functools import partial

import numpy as np

from frontend import FrontendError, _core, read_features
from frontend._options import as_flags

from common.launch import FRONTEND
from common.markdown import table
from common.recogniser import kaldi_folder
from workload import METHODS, RATE, Workload, best_seconds

_OURS = (*FRONTEND, "compute-mfcc-feats")
# A process's peak memory includes its parent's at the fork, so a small parent must start it.
_PEAK_KIB = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""


def _kaldi() -> str:
    return str(kaldi_folder() / "compute-mfcc-feats")


def _run(*command: str, isa: str = "", output: int = subprocess.DEVNULL) -> bytes:
    environment = os.environ | {"FRONTEND_ISA": isa}
    result = subprocess.run(command, stdout=output, stderr=subprocess.PIPE, env=environment)
    if result.returncode:
        raise FrontendError(f"{' '.join(command)} failed:\n{result.stderr.decode()}")
    return result.stdout


def _task(*command: str, isa: str = "") -> Callable[[], object]:
    return partial(_run, *command, "ark:-", isa=isa)


def check_agreement(work: Workload) -> float:
    waves, archive = work.table("check", work.recordings), f"ark:{work.folder}/check.ark"
    results = []
    for command in (_OURS, (_kaldi(),)):
        _run(*command, "--dither=0", waves, archive)
        results.append(np.vstack([matrix for _, matrix in read_features(archive)]))
    if (difference := float(np.abs(results[0] - results[1]).max())) > 0.05:
        raise FrontendError(f"our MFCCs differ from Kaldi's by {difference}")
    return difference


def against_kaldi(work: Workload, hours: float) -> tuple[str, dict[str, dict[str, float]]]:
    """The section, and each instruction set's speeds as multiples of Kaldi's."""
    waves, sets = work.table("speech", work.utterances(3600 * hours)), _core.instruction_sets()
    tasks = {("Kaldi", d): _task(_kaldi(), f"--dither={d}", waves) for d in "10"}
    tasks |= {
        (s, m): _task(*_OURS, *as_flags(METHODS[m]), waves, isa=s) for s in sets for m in METHODS
    }
    seconds = best_seconds(tasks)
    kaldi = seconds["Kaldi", "1"]
    ratios = {s: {m: kaldi / seconds[s, m] for m in METHODS} for s in sets}
    text = (
        f"Each figure is a multiple of the speed of Kaldi's `compute-mfcc-feats` on {hours:g} "
        f"hours, with default options. Kaldi took {kaldi:.1f} s, and "
        f"{seconds['Kaldi', '0']:.1f} s without dither. "
        f"Without dither, no MFCC differs from Kaldi's by more than {check_agreement(work):.4f}."
    )
    rows = [(s, *ratios[s].values()) for s in sets]
    return f"{text}\n\n{table(('Build', *METHODS), rows)}", ratios


def overheads(work: Workload, hours: float) -> list[tuple[str, str]]:
    """Start-up, short files and long recordings."""
    pieces = np.split(work.continuous(200), 200)
    one, many = work.table("one", pieces[:1]), work.table("many", pieces * round(25 * hours))
    numpy = partial(_run, sys.executable, "-c", "import numpy")
    start = best_seconds({"ours": _task(*_OURS, one), "numpy": numpy}, 20)
    short = best_seconds({"ours": _task(*_OURS, many), "Kaldi": _task(_kaldi(), many)})

    lengths = (hours / 2, 5 * hours)
    tables = [work.table(f"long{n}_", [work.continuous(3600 * h)]) for n, h in enumerate(lengths)]
    long = best_seconds({h: _task(*_OURS, t) for h, t in zip(lengths, tables, strict=True)})
    growth = (long[lengths[1]] - start["ours"]) / (long[lengths[0]] - start["ours"])
    needed = 3600 * lengths[1] * (2 * RATE + 100 * 13 * 4)
    spare = [
        1024 * int(_run(sys.executable, "-c", _PEAK_KIB, *command, output=subprocess.PIPE)) - needed
        for command in (
            (*_OURS, *as_flags(METHODS[m]), tables[1], "ark:-") for m in ("plain", "lsa")
        )
    ]
    return [
        ("Start-up for one file, over `import numpy`", f"{start['ours'] / start['numpy']:.2f}"),
        (
            f"Speed on {200 * round(25 * hours):,} one-second files, over Kaldi's",
            f"{short['Kaldi'] / short['ours']:.1f}",
        ),
        (
            f"Time past start-up for a recording of {lengths[1]:g} h, over one of {lengths[0]:g} h",
            f"{growth:.1f}",
        ),
        (
            "Its memory beyond samples and features: plain, `lsa`",
            ", ".join(f"{size / 1e6:.0f} MB" for size in spare),
        ),
    ]


def two_jobs(work: Workload, hours: float) -> tuple[str, str]:
    """The caller must have two cores."""
    waves, folder = work.table("corpus", work.utterances(20 * 3600 * hours)), work.folder / "out"

    def seconds(jobs: int) -> float:
        task = partial(_run, *FRONTEND, "extract", f"--jobs={jobs}", waves, str(folder))
        taken = best_seconds({jobs: task}, 1)[jobs]
        shutil.rmtree(folder)
        return taken

    one, two = np.min([(seconds(1), seconds(2)) for _ in range(3)], axis=0)
    return f"Speed of `extract` on {20 * hours:g} h with two jobs, over one", f"{one / two:.2f}"
