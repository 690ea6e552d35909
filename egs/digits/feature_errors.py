"""Jensen and Tan's normalised MFCC error against plain clean features, and the cost of draws."""

import json
import time
from collections.abc import Iterable
from functools import partial
from pathlib import Path

from frontend import Extractor
from frontend._kaldi.waves import open_waves

from common.launch import frontend
from corpus import AVERAGED_SNRS
from experiment import MFCC, Experiment

DRAWS = (1, 3, 10, 30, 100, 300)


def _subset(experiment: Experiment, table: str, snrs: Iterable[int]) -> str:
    """Sets A and B at these SNRs."""
    source = experiment.data("test") / table
    endings = tuple(f"-{snr}" for snr in snrs)
    lines = [
        line
        for line in source.read_text().splitlines(keepends=True)
        if line.startswith(("A:", "B:"))
        and line.split()[0].endswith(endings)
        and "--" not in line.split()[0]
    ]
    path = Path(f"{source}{''.join(endings)}")
    path.write_text("".join(lines))
    return f"scp:{path}"


def measure(
    experiment: Experiment, options: Iterable[str], snrs: Iterable[int] = AVERAGED_SNRS
) -> dict[str, float]:
    """By the extractor's options."""
    clean, noisy = (_subset(experiment, table, snrs) for table in ("clean.scp", "wav.scp"))

    def score(flags: str, reference: Path) -> float:
        with experiment.features(f"{MFCC} {flags}", "test", wav=noisy) as estimate:
            output = frontend("score", "--json", f"ark:{reference}", f"ark:{estimate}").stdout
        return float(json.loads(output)["overall"])

    with experiment.features(MFCC, "test", wav=clean) as reference:
        return {
            flags: experiment.kept(f"error {flags} {snrs}", partial(score, flags, reference))
            for flags in options
        }


def relative_times(experiment: Experiment) -> dict[str, float]:
    """The processor time of gp-draw at each number of draws, and of gp-exact, over gamma's."""
    with open_waves(_subset(experiment, "wav.scp", (0,))) as waves:
        audio = [wave.samples[:, 0] for _, wave in waves]

    def seconds(method: str, draws: int | None = None) -> float:
        extractor = Extractor(sample_frequency=8000, suppress=method, draws=draws)
        times = []
        for _ in range(3):
            start = time.thread_time()
            for samples in audio:
                extractor(samples)
            times.append(time.thread_time() - start)
        return min(times)

    unit = seconds("gamma")
    return {str(n): seconds("gp-draw", n) / unit for n in DRAWS} | {
        "gp-exact": seconds("gp-exact") / unit,
        "gamma": 1.0,
    }
