"""The time per frame of each stage, and of the whole engine."""

import os
import subprocess
from functools import partial
from pathlib import Path
from unittest.mock import patch

from frontend import Extractor, _core
from frontend._plan import to_bytes
from frontend._plan.pipeline import Pipeline

from common.markdown import table
from workload import METHODS, Workload, best_seconds

_SOURCE = Path(__file__).resolve().with_name("stages.cpp")
_CPP = _SOURCE.parents[2] / "cpp"
_SOURCES = (_SOURCE, _CPP / "parameters.cpp", _CPP / "frame_plan.cpp")
_FLAGS = (
    "-std=c++17",
    "-O3",
    "-ffp-contract=off",
    "-fno-math-errno",
    f"-I{_CPP}",
)
_BUILDS = {
    "avx512": (16, "-mavx512f", "-mavx512dq", "-mavx512bw", "-mavx512vl"),
    "avx2": (8, "-mavx2"),
    "baseline": (4,),
}


def _stages(isa: str, folder: Path) -> dict[str, float]:
    lanes, *target = _BUILDS[isa]
    names = f"-DFRONTEND_ISA={isa}", f"-DFRONTEND_LANES={lanes}"
    compiler, program = os.environ.get("CXX", "c++"), str(folder / isa)
    subprocess.run(
        [compiler, *_FLAGS, *map(str, target), *names, *_SOURCES, "-o", program], check=True
    )
    plan = to_bytes(Pipeline("mfcc", {}).whole_plan())
    lines = subprocess.check_output(program, input=plan).decode().splitlines()
    return {name: float(value) for value, name in (line.split(" ", 1) for line in lines)}


def _engine(isa: str, work: Workload, hours: float) -> dict[str, float]:
    samples = work.continuous(50 * hours)
    with patch.dict(os.environ, FRONTEND_ISA=isa):
        tasks = {m: partial(Extractor(**METHODS[m]), samples) for m in METHODS}
    whole = {m: 1e9 * s / len(tasks["plain"]()) for m, s in best_seconds(tasks, 5).items()}
    plain = whole.pop("plain")
    return {"**The whole, plain**": plain} | {f"`{m}` adds": t - plain for m, t in whole.items()}


def per_frame(work: Workload, hours: float) -> str:
    sets = _core.instruction_sets()
    columns = [_stages(isa, work.folder) | _engine(isa, work, hours) for isa in sets]
    rows = [(name, *(f"{column[name]:,.0f}" for column in columns)) for name in columns[0]]
    over_fft = (f"{column['**The whole, plain**'] / column['FFT']:.1f}" for column in columns)
    text = "Nanoseconds per frame of default MFCCs, in memory. Each stage is timed by itself."
    return f"{text}\n\n{table(('', *sets), [*rows, ('Plain, over the bare FFT', *over_fft)])}"
