"""What is built on the detector: the SNR that `denoise` reports, and segments for Whisper."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from frontend import SpeechDetector

import material
import measures
from common.launch import frontend
from common.markdown import table
from conditions import RATE, write_pcm
from material import Labelled

_REPORTED_SNRS = (0, 5, 10, 15, 20)
_WINDOW = 30 * RATE


def snr_table(speech: Sequence[Labelled], noises: Path, work: Path) -> str:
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
