"""Aurora-3: features for the distributed HTK scripts and for Kaldi, and the standard table."""

import argparse
import re
import sys
from pathlib import Path, PureWindowsPath

from frontend import FrontendError
from frontend._evaluate.words import with_means
from frontend._formats.io.source import read_text

sys.path.extend(str(Path(__file__).resolve().parents[2] / name) for name in ("recipes", "egs"))

from aurora import commands, features, results
from aurora.recordings import Recording, folders_by_name
from common import markdown

LANGUAGES = ("finnish", "spanish", "german", "danish", "italian")
EXPERIMENTS = {"wm": "Well matched", "mm": "Medium mismatch", "hm": "High mismatch"}
SETS = [f"{part}_{experiment}" for experiment in EXPERIMENTS for part in ("train", "test")]
WEIGHTS = {"wm": 0.40, "mm": 0.35, "hm": 0.25}
LIST_EXTENSIONS = (".list", ".lst", ".lis", ".scp", ".txt")
NOT_WORDS = ("sil", "sp")


def tokens(path: object) -> set[str]:
    return set(re.findall(r"[a-z]+", str(path).lower()))


def read_labels(files: list[Path]) -> dict[str, str]:
    """The words in every master label file, by lower-case name without extension."""
    labels = {}
    for path in (path for path in files if path.suffix.lower() == ".mlf"):
        for name, body in re.findall(
            r'^"([^"\n]*)"[ \t]*\n(.*?)^\.[ \t]*$', read_text(str(path)), re.S | re.M
        ):
            # A label line is a word, or two times and a word, and perhaps a score.
            words = (
                fields[2 if len(fields) > 2 else 0]
                for fields in map(str.split, body.splitlines())
                if fields
            )
            labels[PureWindowsPath(name).stem.lower()] = " ".join(
                w for w in words if w not in NOT_WORDS
            )
    return labels


def read_list(
    path: Path, by_name: dict[str, list[Path]], labels: dict[str, str], targets: Path
) -> list[Recording]:
    recordings = []
    for line in filter(str.strip, read_text(str(path)).splitlines()):
        # Lists name folders of the machine that made them, so only their last parts can match.
        parts = PureWindowsPath(line.split()[0].lower()).parts
        matches = by_name.get(parts[-1], [])
        for depth in range(2, len(parts) + 1):
            if len(matches) > 1:
                matches = [
                    m for m in matches if tuple(map(str.lower, m.parts[-depth:])) == parts[-depth:]
                ]
        if len(matches) != 1:
            raise FrontendError(f"{path}: cannot find one file for {line.split()[0]}")
        audio = matches[0]
        if (words := labels.get(audio.stem.lower())) is None:
            raise FrontendError(f"{path}: no .mlf file has the words of {audio.stem}")
        # Microphones share a name and differ in extension, so it names the folder.
        key = f"{audio.stem}-{audio.suffix[1:]}".lower()
        target = targets / audio.suffix[1:].lower() / f"{audio.stem}.mfc"
        recordings.append(Recording(audio, key, key, words, target))
    if not recordings:
        raise FrontendError(f"{path} is empty")
    return recordings


def find_sets(folder: Path, stated: dict[str, Path]) -> features.Sets:
    files = sorted(filter(Path.is_file, folder.rglob("*")))
    by_name: dict[str, list[Path]] = {}
    for path in files:
        by_name.setdefault(path.name.lower(), []).append(path)
    lists = [path for path in files if path.suffix.lower() in LIST_EXTENSIONS]
    labels = read_labels(files)
    sets = {}
    for name in SETS:
        found = [path for path in lists if tokens(name) <= tokens(path.relative_to(folder))]
        if name not in stated and len(found) != 1:
            raise FrontendError(
                f"{folder} needs one list named like {name}.list, but has {len(found)}; state it "
                f"with --list LANGUAGE {name} FILE"
            )
        sets[name] = read_list(stated.get(name) or found[0], by_name, labels, Path(name))
    return sets


def prepare(arguments: argparse.Namespace) -> None:
    folders = {
        language: path
        for name, path in folders_by_name(arguments.corpus).items()
        for language in tokens(name).intersection(LANGUAGES)
    }
    if not folders:
        raise FrontendError(f"{arguments.corpus} has no folder named {', '.join(LANGUAGES)}")
    stated: dict[str, dict[str, Path]] = {language: {} for language in folders}
    for language, name, path in arguments.list:
        if language.lower() not in folders or name.lower() not in SETS:
            raise FrontendError(
                f"--list {language} {name}: expected one of {', '.join(folders)}, and then one of "
                f"{', '.join(SETS)}"
            )
        stated[language.lower()][name.lower()] = Path(path)
    everything = {language: find_sets(folders[language], stated[language]) for language in folders}
    for language, sets in everything.items():
        features.prepare(sets, arguments.out / language, arguments)


def condition_in(path: str) -> str | None:
    found = [*tokens(path).intersection(LANGUAGES), *tokens(path).intersection(EXPERIMENTS)]
    return (
        "_".join(found)
        if len(found) == 2 and found[0] in LANGUAGES and found[1] in EXPERIMENTS
        else None
    )


def table(scores: dict[str, float]) -> str:
    languages = [name for name in LANGUAGES if any(key.startswith(name) for key in scores)]
    results.require(scores, (f"{n}_{e}" for n in languages or ["LANGUAGE"] for e in EXPERIMENTS))
    labels = {e: f"{title} ({WEIGHTS[e]:.0%})" for e, title in EXPERIMENTS.items()}
    rows = {labels[e]: [scores[f"{name}_{e}"] for name in languages] for e in EXPERIMENTS}
    weights = {labels[e]: weight for e, weight in WEIGHTS.items()}
    whole = with_means(("Word accuracy", *map(str.title, languages)), rows, "Overall", weights)
    return markdown.table(whole.headings, whole.lines())


def recognise(arguments: argparse.Namespace) -> None:
    folder = arguments.out / "results"
    languages = [name for name in LANGUAGES if (arguments.out / name).is_dir()]
    if not languages:
        raise FrontendError(f"{arguments.out} has no language; run `prepare` first")
    for language in languages:
        for experiment in EXPERIMENTS:
            tests = {f"test_{experiment}": folder / language / f"{experiment}.wer"}
            commands.recognise(arguments.out / language / "kaldi", f"train_{experiment}", tests)
    print(table(results.read(folder, condition_in)))


def main() -> None:
    parsers = commands.command_line(
        __doc__,
        prepare,
        recognise,
        lambda folder: table(results.read(folder, condition_in)),
    )
    parsers.prepare.add_argument(
        "--list",
        nargs=3,
        action="append",
        default=[],
        metavar=("LANGUAGE", "SET", "FILE"),
        help="the list of a set, such as `german train_wm my.list`; may repeat",
    )
    commands.main(parsers.whole)


if __name__ == "__main__":
    main()
