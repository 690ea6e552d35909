"""Measures how well denoisers remove a distant talker, and what they take from a near one."""

import argparse
import shlex
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from frontend import FrontendError, SpeechDetector
from frontend._arrays import Doubles
from frontend._formats.kaldi.data_dir import read_transcripts

sys.path += [str(Path(__file__).resolve().parents[1] / name) for name in ("", "denoising")]

import denoisers
from common.markdown import table
from conditions import RATE, Item, Pcm
from keeping import lost_frames
from measures import Recogniser, add_recogniser_options, recognisers
from situations import CLEAN, PAUSE, Situations

_DRAWS = 2000
Denoise = Callable[[list[Item]], list[Pcm]]
Counts = dict[str, ArrayLike]  # By denoiser: for each item, a part and the whole that it is of.


def percent(ratio: Doubles) -> Doubles:
    return 100 * ratio


def decibels_down(ratio: Doubles) -> Doubles:
    return -10 * np.log10(ratio)


def compared(
    title: str, items: list[Item], counts: Counts, scale: Callable[[Doubles], Doubles] = percent
) -> str:
    """A table, with the first denoiser's difference from each other one, and its 95% interval."""
    first, *others = counts
    rows = []
    for condition in dict.fromkeys(item.condition for item in items):
        chosen = np.flatnonzero([item.condition == condition for item in items])
        # The first draw is the sample itself. The rest are the bootstrap's, the same for all.
        draws = np.vstack([chosen, np.random.default_rng(0).choice(chosen, (_DRAWS, len(chosen)))])
        figures = {
            name: scale(np.divide(*np.array(pairs, float)[draws].sum(axis=1).T))
            for name, pairs in counts.items()
        }
        differences = [_with_interval(figures[first] - figures[name]) for name in others]
        rows.append((condition, *(float(each[0]) for each in figures.values()), *differences))
    return table((title, *counts, *(f"Less {name}" for name in others)), rows)


def _with_interval(drawn: Doubles) -> str:
    return "{:+.1f} ({:+.1f} to {:+.1f})".format(drawn[0], *np.percentile(drawn[1:], [2.5, 97.5]))


def word_errors(
    recogniser: Recogniser, items: list[Item], outputs: dict[str, list[Pcm]], text: Path
) -> str:
    """With no text, what the recogniser hears in the clean audio stands in for it."""
    if text.exists():
        said = read_transcripts(text)
    else:
        clean = {item.key: item.clean for item in items if item.condition == CLEAN}
        said = dict(zip(clean, recogniser.hear(list(clean.values())), strict=True))
    texts = [said[item.key] for item in items]
    words = recogniser.count_words(texts)
    counts: Counts = {
        name: np.c_[recogniser.count_errors(texts, audio), words] for name, audio in outputs.items()
    }
    return compared(f"Word errors of {recogniser.name}, %", items, counts)


def power_left(item: Item, denoised: Pcm) -> tuple[float, float]:
    after, before = (np.square(x[PAUSE], dtype=float).sum() + 1 for x in (denoised, item.noisy))
    return after, before


def called_speech(options: str, items: list[Item]) -> list[tuple[float, float]]:
    flags = dict(word.partition("=")[::2] for word in shlex.split(options))
    preset, model = flags.get("--preset", "voice"), flags.get("--learned-model")
    detector = SpeechDetector(preset=preset, learned_model=model)
    pause = slice(PAUSE.start * 100 // RATE, None)  # In its frames.
    decisions = (detector(item.noisy)[pause] >= 0.5 for item in items)
    return [(is_speech.sum(), len(is_speech)) for is_speech in decisions]


def frames_lost(item: Item, denoised: Pcm) -> tuple[float, float]:
    start = int(np.argmax(item.clean != 0))
    is_lost = lost_frames(item.clean[start:], denoised[start:])
    return is_lost.sum(), len(is_lost)


def tables(arguments: argparse.Namespace) -> Iterator[str]:
    systems: dict[str, Denoise] = {f"`{o}`": partial(denoisers.ours, o) for o in arguments.ours}
    for name, command in arguments.folder_peer:
        systems[name] = partial(denoisers.peer, command, work=arguments.work, takes_folders=True)

    def counted(items: list[Item], count: Callable[[Item, Pcm], tuple[float, float]]) -> Counts:
        return {name: list(map(count, items, run(items))) for name, run in systems.items()}

    situations = Situations(arguments.material, arguments.every)
    items = list(situations.wanted())
    yield compared("A near talker's loud frames lost, %", items, counted(items, frames_lost))
    items = list(situations.unwanted())
    yield compared("The other talker, dB down", items, counted(items, power_left), decibels_down)
    detected: Counts = {f"`{options}`": called_speech(options, items) for options in arguments.ours}
    yield compared("The other talker called speech, % of the time", items, detected)
    if arguments.recognisers:
        items = list(situations.sentences())
        outputs = {name: run(items) for name, run in systems.items()}
        if not arguments.no_untouched:
            outputs["Untouched"] = [item.noisy for item in items]
        for recogniser in recognisers(arguments):
            yield word_errors(recogniser, items, outputs, arguments.material / "speech" / "text")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("material", type=Path, help="a folder from lay_out.py")
    add("work", type=Path, help="where transcripts and the peers' audio are kept")
    add("--ours", action="append", required=True, metavar="OPTIONS", help="of frontend denoise")
    peer_help = "a command from one folder of WAVs to another"
    add(
        "--folder-peer",
        action="append",
        default=[],
        nargs=2,
        metavar=("NAME", "COMMAND"),
        help=peer_help,
    )
    add(
        "--every",
        type=int,
        default=1,
        choices=range(1, 21),
        metavar="N",
        help="take every Nth sentence",
    )
    add("--no-untouched", action="store_true", help="do not transcribe the input, to save time")
    add_recogniser_options(parser)
    parser.set_defaults(recognisers="nvidia/parakeet-ctc-0.6b,openai/whisper-tiny")
    arguments = parser.parse_args()
    try:
        arguments.work.mkdir(parents=True, exist_ok=True)
        for each in tables(arguments):
            print(each, end="\n\n", flush=True)
    except (FrontendError, OSError) as error:
        sys.exit(f"{parser.prog}: {error}")


if __name__ == "__main__":
    main()
