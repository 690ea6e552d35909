"""Times `frontend beamform` beside nara_wpe and BeamformIt, on six channels and one core."""

import argparse
import os
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from frontend import FrontendError

sys.path += [str(Path(__file__).resolve().parents[1] / name) for name in ("", "denoising")]

import recipe_chain
import rooms
from common import synthetic
from common.launch import frontend
from common.markdown import table
from conditions import RATE, Pcm, write_pcm
from scenes import through

_SECONDS = 26
_ROOM = rooms.Room((6.5, 5, 3), 0.55, (1.5, 3), microphones=6, diameter=0.1, seed=0)
_ITERATIONS = 3  # As ours. The recipes have five.
_RUNS = 2


def recording(work: Path) -> Pcm:
    speech = through(rooms.simulate(_ROOM, work).talkers[0], synthetic.speech(_SECONDS, RATE, 0))
    heard = speech / speech.std() + 0.3 * np.random.default_rng(0).standard_normal(speech.shape)
    return np.rint(1000 * heard).astype(np.int16)


def best_seconds(run: Callable[[], object]) -> float:
    times = []
    for _ in range(_RUNS):
        start = time.perf_counter()
        run()
        times.append(time.perf_counter() - start)
    return min(times)


def measure(beamformit: Path, work: Path) -> str:
    heard = recording(work)
    write_pcm(work / "in.wav", heard)
    nara = best_seconds(lambda: recipe_chain.nara_wpe(heard, _ITERATIONS))
    summing = best_seconds(lambda: recipe_chain.beamformit(beamformit, heard.astype(float)))
    ours = best_seconds(lambda: frontend("beamform", work / "in.wav", work / "out.wav"))
    seconds = {"nara_wpe": nara, "BeamformIt": summing, "`frontend beamform`": ours}
    rows = [
        (name, f"{taken * RATE / len(heard):.3f}", f"{(nara + summing) / taken:.1f}")
        for name, taken in seconds.items()
    ]
    return table(("Program", "Seconds for a second", "Speed, over the two together"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("beamformit", type=Path, help="the real program")
    arguments = parser.parse_args()
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    try:
        with tempfile.TemporaryDirectory() as work:
            print(measure(arguments.beamformit, Path(work)))
    except (FrontendError, OSError, ImportError) as error:
        sys.exit(f"{parser.prog}: {error}")


if __name__ == "__main__":
    main()
