"""Jensen and Tan's normalised MFCC error against plain clean features, and the cost of draws."""

import json
import time
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np
from scipy.linalg import solve_toeplitz
from scipy.signal import lfilter

from frontend import Extractor
from frontend._evaluate.speech_level import active_power
from frontend._formats.kaldi.data_dir import audio_writer
from frontend._formats.kaldi.waves import open_waves

from common.launch import frontend
from corpus import AVERAGED_SNRS, RATE
from experiment import ETSI, Experiment

DRAWS = (1, 3, 10, 30, 100, 300)
_ANALYSIS = f"{ETSI} --log-energy=false"
_POLES = 12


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


def _speech_shaped(experiment: Experiment, snrs: Iterable[int]) -> tuple[str, str]:
    """The clean and the noisy strings. White noise passes an all-pole filter fitted to each."""
    folders = [str(experiment.folder / "data" / f"shaped_{side}") for side in ("clean", "noisy")]
    rng = np.random.default_rng(0)
    with (
        open_waves(f"scp:{experiment.data('test')}/A/clean/wav.scp") as waves,
        audio_writer(folders[0]) as write_clean,
        audio_writer(folders[1]) as write_noisy,
    ):
        for key, wave in waves:
            clean = wave.samples[:, 0].astype(np.float64)
            lags = np.array([clean[lag:] @ clean[: len(clean) - lag] for lag in range(_POLES + 1)])
            poles = np.r_[1, -solve_toeplitz(lags[:-1], lags[1:])]
            for snr in snrs:
                noise = lfilter([1], poles, rng.standard_normal(len(clean)))
                noise *= np.sqrt(active_power(clean, RATE) / noise.var() / 10 ** (snr / 10))
                for write, samples in ((write_clean, clean), (write_noisy, clean + noise)):
                    write(
                        f"{key}-{snr}", samples.round().clip(-32768, 32767).astype(np.int16), RATE
                    )
    return f"scp:{folders[0]}/wav.scp", f"scp:{folders[1]}/wav.scp"


def measure(
    experiment: Experiment,
    options: Iterable[str],
    snrs: Iterable[int] = AVERAGED_SNRS,
    *,
    speech_shaped: bool = False,
) -> dict[str, float]:
    """By the extractor's options."""
    if speech_shaped:
        clean, noisy = _speech_shaped(experiment, snrs)
    else:
        clean, noisy = (_subset(experiment, table, snrs) for table in ("clean.scp", "wav.scp"))

    def score(flags: str, reference: Path) -> float:
        with experiment.features(f"{_ANALYSIS} {flags}", "test", wav=noisy) as estimate:
            output = frontend("score", "--json", f"ark:{reference}", f"ark:{estimate}").stdout
        return float(json.loads(output)["overall"])

    with experiment.features(_ANALYSIS, "test", wav=clean) as reference:
        return {
            flags: experiment.kept(
                f"error {flags} {snrs} {speech_shaped}", partial(score, flags, reference)
            )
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
