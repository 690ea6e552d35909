"""Compares our speech detector with Silero's and Kaldi's, and checks what is built on it."""

import argparse
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from frontend import FrontendError, _core
from frontend._arrays import Doubles
from frontend._formats.kaldi.data_dir import read_transcripts

sys.path += [str(Path(__file__).resolve().parents[1] / name) for name in ("", "denoising")]

import applications
import material
from common.markdown import table
from conditions import RATE, Pcm, recordings
from detectors import SILERO, Detectors, Ours, Silero, compute_vad
from lags import lag_table
from ranking import decision_table, ranking_table
from sounds import sounds_table

_SNRS, _SENTENCE_SNRS, _RESTAURANT_SNR = (0, -5), (10, 0, -5), 10
_TIMED_SECONDS, _TIMINGS = 30, 5
_CLIPS = "Short clips"  # Their labels are the only ones fine enough for lags.


def tables(given: argparse.Namespace) -> Iterator[str]:
    data = given.data / ("tuning" if given.tuning else "test")
    ours = given.detector or ("voice", "voice-live")
    detectors: Detectors = {name: Ours(*name.split("=", 1)) for name in ours}
    detectors[SILERO] = Silero(given.work)
    real = {f.name: list(material.labelled(f)) for f in sorted((data / "labelled").iterdir())}
    sentences = list(material.sentences(data / "sentences"))

    if "areas" in given.tables:
        sets = {}
        for name, items in real.items():
            sets[name] = items
            for snr in _SNRS:
                sets[f"{name}, {snr} dB"] = material.in_noise(items, data / "noise", snr)
        for snr in _SENTENCE_SNRS:
            sets[f"Sentences, {snr} dB"] = material.in_noise(sentences, data / "noise", snr)
        runs: dict[str, Callable[[Pcm], Doubles]] = {k: d.scores for k, d in detectors.items()}
        if given.kaldi:
            runs["compute-vad"] = partial(compute_vad, given.kaldi)
        scores = {
            name: {label: [run(item.samples) for item in items] for label, run in runs.items()}
            for name, items in sets.items()
        }
        yield ranking_table(sets, scores)
        yield decision_table(sets, scores)
    if "sounds" in given.tables:
        yield sounds_table("No voice, yet a segment", data / "others", detectors)
        yield sounds_table("A voice, and a segment", data / "voices", detectors)
    if "lags" in given.tables:
        calls = {}
        for name, items in (("Sentences", material.in_quiet(sentences)), (_CLIPS, real[_CLIPS])):
            calls[name] = items
            noisy = material.in_noise(items, data / "restaurant", _RESTAURANT_SNR)
            calls[f"{name} in a restaurant"] = noisy
        yield lag_table(calls, {label: d for label, d in detectors.items() if d.is_live})
    if "speed" in given.tables:
        speech = np.concatenate([item.samples for item in real[_CLIPS]])
        yield speed_table(speech[: _TIMED_SECONDS * RATE], detectors)
    if "snr" in given.tables:
        yield applications.snr_table(sentences, data / "noise", given.work)
    if "whisper" in given.tables:
        text, paths = read_transcripts(data / "sentences/text"), recordings(data / "sentences")
        music = list(recordings(data / "others/Music").values())
        yield applications.whisper_table({paths[k]: text[k] for k in text}, music, given.work)


def speed_table(samples: Pcm, detectors: Detectors) -> str:
    """They take turns, and each keeps its least processor time."""
    least = dict.fromkeys(detectors, np.inf)
    for _ in range(_TIMINGS):
        for label, detector in detectors.items():
            start = time.process_time()
            detector.run(samples)
            least[label] = min(least[label], time.process_time() - start)
    row = ("Times Silero's", *(least[SILERO] / seconds for seconds in least.values()))
    return table((f"Speed, with {_core.instruction_set()}", *detectors), [row])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add, usual = parser.add_argument, ("areas", "sounds", "lags", "speed")
    add("data", type=Path, help="the folder that collect.py wrote")
    add("work", type=Path, help="the folder in which results are kept")
    add("--tuning", action="store_true", help="use the recordings that are for making choices")
    add(
        "--detector",
        action="append",
        metavar="PRESET[=MODEL]",
        help="one of ours, perhaps with a model file; by default, voice and voice-live",
    )
    add("--tables", nargs="+", choices=(*usual, "snr", "whisper"), default=usual)
    add("--kaldi", type=Path, help="the folder of its programs")
    try:
        for text in tables(parser.parse_args()):
            print(text, end="\n\n", flush=True)
    except (FrontendError, OSError, ImportError) as error:
        sys.exit(f"{parser.prog}: {error}")


if __name__ == "__main__":
    main()
