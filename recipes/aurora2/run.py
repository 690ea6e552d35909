"""Aurora-2: features for the distributed HTK scripts and for Kaldi, and the standard tables."""

import argparse
import math
import re
import sys
from pathlib import Path

from frontend import FrontendError
from frontend._evaluate import words
from frontend._models.mapping.model_file import KINDS

sys.path.extend(str(Path(__file__).resolve().parents[2] / name) for name in ("recipes", "egs"))

from aurora import commands, features, results
from aurora.recordings import Recording, folders_by_name
from common import markdown

NOISES = {
    "a": ("Subway", "Babble", "Car", "Exhibition"),
    "b": ("Restaurant", "Street", "Airport", "Station"),
    "c": ("Subway, MIRS", "Street, MIRS"),
}
TRAININGS = {"clean": "Clean training", "multi": "Multi-condition training"}
WEIGHTS = {"a": 0.4, "b": 0.4, "c": 0.2}
AVERAGED_SNRS = (20, 15, 10, 5, 0)
TEST_SNRS = (None, *AVERAGED_SNRS, -5)  # None is clean.
TRAINING_SNRS = (None, 20, 15, 10, 5)
WORDS = {"Z": "zero", "O": "oh", "1": "one", "2": "two", "3": "three", "4": "four", "5": "five"}
WORDS |= {"6": "six", "7": "seven", "8": "eight", "9": "nine"}
FILE_NAME = re.compile(r"([A-Z]+)_([1-9ZO]+)[A-Z]\.08")


def condition(noise: int, snr: int | None) -> str:
    return f"clean{noise}" if snr is None else f"N{noise}_SNR{snr}"


def conditions(noises: int, snrs: tuple[int | None, ...]) -> list[str]:
    return [condition(noise, snr) for noise in range(1, noises + 1) for snr in snrs]


def subfolder(parent: Path, *names: str) -> Path:
    for name in names:
        if (found := folders_by_name(parent).get(name.lower())) is None:
            raise FrontendError(f"{parent} has no folder {name}")
        parent = found
    return parent


def recordings(folder: Path, targets: Path, suffix: str = "") -> list[Recording]:
    found = []
    for path in sorted(folder.iterdir()):
        if path.suffix != ".08" or path.name.startswith("."):
            continue
        if not (match := FILE_NAME.fullmatch(path.name.upper())):
            raise FrontendError(f"{path} is not named like MAH_139OA.08")
        name, spoken = path.stem.upper(), " ".join(WORDS[digit] for digit in match[2])
        found.append(Recording(path, name + suffix, match[1], spoken, targets / f"{name}.mfc"))
    if not found:
        raise FrontendError(f"{folder} has no .08 files")
    return found


def find_sets(corpus: Path) -> dict[str, list[Recording]]:
    speech = folders_by_name(corpus).get("speechdata", corpus)
    sets = {"train_clean": recordings(subfolder(speech, "train", "clean"), Path("Mfc08_cleanTR"))}
    sets["train_multi"] = [
        recording
        for name in conditions(4, TRAINING_SNRS)
        for recording in recordings(
            subfolder(speech, "train", name), Path("Mfc08_multiTR", name), f"-{name}"
        )
    ]
    for letter, noises in NOISES.items():
        for name in conditions(len(noises), TEST_SNRS):
            folder = subfolder(speech, f"test{letter}", name)
            sets[f"test{letter}_{name}"] = recordings(folder, Path(f"Mfc08TS_set{letter}", name))
    return sets


def condition_in(path: str) -> str | None:
    letter = re.search(r"(?:test|set)[_-]?([abc])(?![a-z])", path)
    noisy, clean = re.search(r"n([1-4])_snr(-?\d+)", path), re.search(r"clean([1-4])", path)
    if not letter or not (found := noisy or clean):
        return None
    return f"test{letter[1]}_{condition(int(found[1]), int(noisy[2]) if noisy else None)}"


def tables(scores: dict[str, float]) -> str:
    results.require(
        scores, (f"test{s}_{c}" for s in NOISES for c in conditions(len(NOISES[s]), AVERAGED_SNRS))
    )
    parts, averages = [], {}
    for letter, noises in NOISES.items():
        measured = {
            words.Condition(noise, words.CLEAN if snr is None else snr): scores[name]
            for number, noise in enumerate(noises, 1)
            for snr in TEST_SNRS
            if (name := f"test{letter}_{condition(number, snr)}") in scores
        }
        table = words.by_noise_and_snr(f"Set {letter.upper()}", measured)
        average = table.rows["20 to 0 dB"][-1]  # None if a condition was not scored.
        averages[letter] = math.nan if average is None else average
        parts.append(markdown.table(table.headings, table.lines()))
    overall = sum(WEIGHTS[letter] * averages[letter] for letter in NOISES)
    parts.append(
        markdown.table(("Set A", "Set B", "Set C", "Overall"), [(*averages.values(), overall)], 2)
    )
    return "\n\n".join(parts)


def tabulate(folder: Path) -> str:
    """The distributed scripts leave the results of both kinds of training in one folder."""

    def training_in(path: str) -> str | None:
        found = re.search(r"multi|clean(?![1-4])", path)
        return found[0] if found else None

    def of_training(training: str) -> dict[str, float]:
        return results.read(
            folder, lambda p: condition_in(p) if training_in(p) == training else None
        )

    if all((both := {training: of_training(training) for training in TRAININGS}).values()):
        return "\n\n".join(f"## {TRAININGS[name]}\n\n{tables(both[name])}" for name in both)
    return tables(results.read(folder, condition_in))


def prepare(arguments: argparse.Namespace) -> None:
    if arguments.components is not None and not arguments.map:
        raise FrontendError("--components has no effect without --map")
    features.prepare(find_sets(arguments.corpus), arguments.out, arguments)


def recognise(arguments: argparse.Namespace) -> None:
    folder = arguments.out / "results" / arguments.training
    names = (
        f"test{s}_{c}" for s, noises in NOISES.items() for c in conditions(len(noises), TEST_SNRS)
    )
    tests = {name: folder / f"{name}.wer" for name in names}
    commands.recognise(arguments.out / "kaldi", f"train_{arguments.training}", tests)
    print(tables(results.read(folder, condition_in)))


def main() -> None:
    parsers = commands.command_line(
        __doc__,
        prepare,
        recognise,
        tabulate,
    )
    parsers.prepare.add_argument(
        "--map", choices=KINDS, help="train this mapping on the training sets' pairs, and apply it"
    )
    parsers.prepare.add_argument("--components", type=int, help="of that mapping; 1024 by default")
    parsers.recognise.add_argument("--training", choices=list(TRAININGS), default="clean")
    commands.main(parsers.whole)


if __name__ == "__main__":
    main()
