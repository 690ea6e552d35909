"""Compares our speech detector with Silero's and Kaldi's, and checks what is built on it."""

import argparse
import re
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.stats import rankdata

from frontend import FrontendError, SpeechDetector
from frontend._arrays import Doubles
from frontend._formats.kaldi.data_dir import read_transcripts

sys.path += [str(Path(__file__).resolve().parents[1] / name) for name in ("", "denoising")]

import detectors
import material
import measures
from common.launch import frontend
from common.markdown import table
from conditions import RATE, SET_B, Pcm, recordings, write_pcm
from material import Labelled, Truth

_SNRS, _REPORTED_SNRS = (10, 5, 0, -5), (0, 5, 10, 15, 20)
_WIDTHS, _ADVANCES = (
    (1, 11, 21, 31, 51, 71, 101),
    (0, 4, 8, 12),
)  # Of Silero's smoothing, in frames.
_OURS, _SILERO, _KALDI = ("voice", "voice-live"), "Silero", "compute-vad"
_WINDOW = 30 * RATE
Scores = dict[str, list[Doubles]]  # By detector, for each recording.


def area_under_curve(scores: Doubles, is_speech: Truth) -> float:
    speech, rest = is_speech.sum(), (~is_speech).sum()
    return float((rankdata(scores)[is_speech].mean() - (speech + 1) / 2) / rest)


def truth_of(items: Sequence[Labelled]) -> Truth:
    return np.concatenate([item.is_speech for item in items])


def smoothed(scores: Sequence[Doubles], width: int, advance: int) -> Doubles:
    padded = (np.pad(each[advance:], (0, advance), "edge") for each in scores)
    return np.concatenate([uniform_filter1d(each, width, mode="nearest") for each in padded])


def best_smoothing(scores: Sequence[Doubles], is_speech: Truth) -> tuple[int, int]:
    """It is chosen on the test itself, which favours Silero."""
    choices = [(width, advance) for width in _WIDTHS for advance in _ADVANCES]
    return max(choices, key=lambda choice: area_under_curve(smoothed(scores, *choice), is_speech))


def ranking_table(sets: dict[str, list[Labelled]], scores: dict[str, Scores]) -> str:
    rows = []
    for name, items in sets.items():
        is_speech, silero = truth_of(items), scores[name][_SILERO]
        joined = {label: np.concatenate(each) for label, each in scores[name].items()}
        joined["Silero, smoothed"] = smoothed(silero, *best_smoothing(silero, is_speech))
        rows.append((name, *(f"{area_under_curve(x, is_speech):.3f}" for x in joined.values())))
    return table(("Area under the curve", *joined), rows)


def decision_table(sets: dict[str, list[Labelled]], scores: dict[str, Scores]) -> str:
    labels = [label for label in (_OURS[0], _KALDI) if label in next(iter(scores.values()))]
    rows = []
    for name, items in sets.items():
        is_speech = truth_of(items)
        kept = [np.concatenate(scores[name][label]) >= 0.5 for label in labels]
        shares = [share for k in kept for share in ((~k[is_speech]).mean(), k[~is_speech].mean())]
        rows.append((name, *(float(100 * share) for share in shares)))
    header = (f"{label}: {what}" for label in labels for what in ("speech missed", "noise kept"))
    return table(("Percent", *header), rows)


def alarm_table(speech: Scores, is_speech: Truth, others: dict[str, Scores]) -> str:
    """Each threshold misses as much of the sentences in noise as Silero's own does."""
    smoothing = best_smoothing(speech[_SILERO], is_speech)
    joins: dict[str, Callable[[list[Doubles]], Any]] = dict.fromkeys(_OURS, np.concatenate)
    joins[_SILERO] = lambda each: smoothed(each, *smoothing)
    missed = (joins[_SILERO](speech[_SILERO])[is_speech] < 0.5).mean()
    thresholds = {k: np.quantile(join(speech[k])[is_speech], missed) for k, join in joins.items()}
    rows = [
        (
            name,
            *(f"{100 * (join(found[k]) >= thresholds[k]).mean():.2f}" for k, join in joins.items()),
        )
        for name, found in others.items()
    ]
    return table(
        (f"False alarms in percent, with {100 * missed:.1f}% of speech missed", *joins), rows
    )


def snr_table(speech: list[Path], noises: list[Path], work: Path) -> str:
    rows = []
    for snr in _REPORTED_SNRS:
        (folder := work / f"mixtures{snr}").mkdir(exist_ok=True)
        with (folder / "wav.scp").open("w") as listing:
            for number, item in enumerate(material.in_noise(speech, noises, snr)):
                write_pcm(folder / f"{number}.wav", item.samples)
                print(number, folder / f"{number}.wav", file=listing)
        log = frontend("denoise", "--preset=voice", f"scp:{listing.name}", "ark:/dev/null").stderr
        errors = np.array(re.findall(r"SNR about (\S+) dB", log), float) - snr
        within = 100 * (np.abs(errors) <= 3).sum() / len(speech)
        rows.append((f"{snr} dB", float(errors.mean()), float(np.abs(errors).max()), float(within)))
    return table(("Estimated SNR", "Mean error, dB", "Largest", "Within 3 dB, %"), rows)


def whisper_table(text: dict[Path, str], music: list[Path], work: Path) -> str:
    samples, words = material.programme(text, music)
    spans = SpeechDetector().segments(samples)
    ways = {
        "Windows of 30 seconds": np.split(samples, range(_WINDOW, len(samples), _WINDOW)),
        "Our segments": [samples[round(start * RATE) : round(end * RATE)] for start, end in spans],
    }
    whisper = measures.Recogniser("openai/whisper-tiny", work, most_tokens=200)
    count = whisper.count_words([words]).sum()
    rows = [
        (
            name,
            len(pieces),
            float(100 * whisper.differences(words, " ".join(whisper.hear(pieces))) / count),
        )
        for name, pieces in ways.items()
    ]
    return table((f"whisper-tiny, on {count:.0f} words", "Pieces", "Word errors, %"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("work", type=Path, help="the folder in which results are kept")
    add("speech", type=Path, help="a folder of sentences, with a `text` for those of the test")
    add("noise", type=Path, help="a folder of noises")
    add("music", type=Path, help="a folder of music with no singing")
    add("silero", type=Path, help="its silero_vad.onnx")
    add("--meeting", type=Path, help="a folder of recordings, with labels.rttm")
    add("--kaldi", type=Path, help="the folder of its programs")
    add("--tuning", action="store_true", help="the other sentences, and all the noises")
    arguments = parser.parse_args()
    try:
        compare(arguments)
    except (FrontendError, OSError, ImportError) as error:
        sys.exit(f"{parser.prog}: {error}")


def compare(arguments: argparse.Namespace) -> None:
    arguments.work.mkdir(parents=True, exist_ok=True)
    text, found = read_transcripts(arguments.speech / "text"), recordings(arguments.speech)
    speech = [path for key, path in found.items() if (key in text) != arguments.tuning]
    noises = [
        p for name, p in recordings(arguments.noise).items() if arguments.tuning or name in SET_B
    ]
    music = list(recordings(arguments.music).values())
    runs: dict[str, Callable[[Pcm], Any]] = {name: SpeechDetector(preset=name) for name in _OURS}
    runs[_SILERO] = detectors.Silero(arguments.silero)
    if arguments.kaldi:
        runs[_KALDI] = partial(detectors.compute_vad, arguments.kaldi)
    seconds = dict.fromkeys(runs, 0.0)

    def score(items: Sequence[Labelled]) -> Scores:
        scores = {}
        for label, run in runs.items():
            start = time.perf_counter()
            scores[label] = [run(item.samples) for item in items]
            seconds[label] += time.perf_counter() - start
        return scores

    noisy = {f"{snr} dB": list(material.in_noise(speech, noises, snr)) for snr in _SNRS}
    sets = noisy | (
        {"Meeting": list(material.meeting(arguments.meeting))} if arguments.meeting else {}
    )
    scores = {name: score(items) for name, items in sets.items()}
    pooled = {label: [x for name in noisy for x in scores[name][label]] for label in runs}
    alone = {
        name: score(list(material.without_speech(paths)))
        for name, paths in (("Music", music), ("Noise", noises))
    }
    print(ranking_table(sets, scores), decision_table(sets, scores), sep="\n\n", end="\n\n")
    print(alarm_table(pooled, np.concatenate(list(map(truth_of, noisy.values()))), alone))
    print(f"\nvoice ran at {seconds[_SILERO] / seconds['voice']:.1f} times Silero's speed.\n")
    print(snr_table(speech, noises, arguments.work), end="\n\n", flush=True)
    if not arguments.tuning:
        print(whisper_table({path: text[path.stem] for path in speech}, music, arguments.work))


if __name__ == "__main__":
    main()
