"""Read sentences at 16 kHz, in noises that nothing was trained on: the error of the features, and
the word errors of a pretrained recogniser whose input takes our gains."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from frontend import Extractor, FrontendError
from frontend._analysis.resampling import read_at_rate
from frontend._arrays import Doubles
from frontend._audio.folders import find_recordings
from frontend._evaluate import mixing
from frontend._evaluate.figures import DECIBELS_PER_NEPER
from frontend._kaldi.data_dir import read_transcripts

sys.path.append(str(Path(__file__).resolve().parents[1]))  # For egs/common.

from common.markdown import table
from common.rnnoise import denoise

RATE = 16000
NOISES = ("restaurant", "street", "construction", "rain")  # The digit task's set B.
SNRS = (None, 20, 10, 0)
RECOGNISED_SNRS = (None, 10, 0)
Audio = dict[str, Doubles]


class System(NamedTuple):
    label: str
    options: dict[str, str]
    denoised: bool = False  # By RNNoise.
    recognised: bool = True


def systems(model: str | None) -> list[System]:
    return [
        System("Plain", {}),
        System("`mfcc-mmse`", {"suppress": "mfcc-mmse"}, recognised=False),
        System("`lsa`", {"suppress": "lsa"}, recognised=False),
        System("RNNoise", {}, denoised=True),
        System("`robust`", {"preset": "robust", **({"learned_model": model} if model else {})}),
    ]


def mix(speech: Audio, noises: list[mixing.Noise], snr: int | None) -> tuple[Audio, Audio]:
    """The noisy and the clean audio. Each sentence keeps one stretch of noise at every SNR."""
    noisy, clean = {}, {}
    for index, (key, samples) in enumerate(speech.items()):
        noise = None if snr is None else noises[index % len(noises)]
        mixture = mixing.mix(samples, RATE, noise, snr or 0, None, mixing.generator(0, key))
        noisy[key], clean[key] = mixture.noisy.astype(float), mixture.clean.astype(float)
    return noisy, clean


def feature_error(options: dict[str, str], noisy: Audio, clean: Audio) -> str:
    """The RMS error of 40 log mel energies in dB, and in brackets after mean subtraction."""
    plain, enhanced = (
        Extractor("fbank", num_mel_bins=40, scale="int16", **o) for o in ({}, options)
    )
    errors = [enhanced(noisy[key], key=key) - plain(clean[key], key=key) for key in clean]
    raw, centred = (
        DECIBELS_PER_NEPER * np.sqrt(np.square(np.vstack(parts)).mean())
        for parts in (errors, [error - error.mean(axis=0) for error in errors])
    )
    return f"{raw:.1f} ({centred:.1f})"


def results(
    chosen: list[System], snrs: tuple[int | None, ...], cell: Callable[[System, int | None], object]
) -> str:
    headings = ("Front end", *("Clean" if snr is None else f"{snr} dB" for snr in snrs))
    rows = [(s.label, *(cell(s, snr) for snr in snrs)) for s in tqdm(chosen, disable=None)]
    return table(headings, rows)


def run(arguments: argparse.Namespace) -> None:
    text = read_transcripts(arguments.sentences / "text")
    paths = {
        path.stem: str(path)
        for folder in (arguments.sentences, arguments.noise)
        for path in find_recordings(folder)
    }
    for name in sorted({*text, *NOISES} - paths.keys()):
        raise FrontendError(f"there is no recording named {name}")
    speech = {key: read_at_rate(paths[key], RATE).astype(float) for key in text}
    noises = [mixing.Noise(Path(paths[name]), (0, 1)) for name in NOISES]
    mixed = {snr: mix(speech, noises, snr) for snr in SNRS}
    denoised = {
        snr: {key: denoise(samples, RATE) for key, samples in noisy.items()}
        for snr, (noisy, _) in tqdm(mixed.items(), "RNNoise", disable=None)
    }

    def heard(system: System, snr: int | None) -> Audio:
        return denoised[snr] if system.denoised else mixed[snr][0]

    chosen = systems(arguments.learned_model)
    errors = results(
        chosen, SNRS, lambda s, snr: feature_error(s.options, heard(s, snr), mixed[snr][1])
    )
    print(f"Feature error in dB (and after mean subtraction):\n\n{errors}\n", flush=True)
    if arguments.whisper:
        from whisper_errors import Whisper

        whisper = Whisper(arguments.whisper)
        rates = results(
            [system for system in chosen if system.recognised],
            RECOGNISED_SNRS,
            lambda s, snr: whisper.error_rate(s.options, heard(s, snr), text),
        )
        print(f"Word errors of {arguments.whisper}, in percent:\n\n{rates}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sentences", type=Path, help="a folder of KEY.flac, and their `text`")
    parser.add_argument("noise", type=Path, help=f"a folder with {', '.join(NOISES)}")
    parser.add_argument("--whisper", metavar="MODEL", help="such as openai/whisper-tiny")
    parser.add_argument("--learned-model", help="a model from train-gain, for the built-in one")
    try:
        run(parser.parse_args())
    except FrontendError as error:
        sys.exit(f"{parser.prog}: {error}")


if __name__ == "__main__":
    main()
