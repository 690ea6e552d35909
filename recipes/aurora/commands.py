"""The subcommands prepare, recognise and table."""

import argparse
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

from tqdm import tqdm

from frontend._errors import FrontendError
from frontend._formats.kaldi import data_dir
from frontend._formats.kaldi.data_dir import read_transcripts
from frontend._formats.kaldi.features import read_features, write_features
from frontend._plan.post.running import Steps
from frontend._plan.post.steps import htk_deltas

from aurora.features import DELTA_WIDTHS
from common.recogniser import Recogniser

_STATIC_COLUMNS = 13


class Parsers(NamedTuple):
    """A recipe may add options to its subcommands."""

    whole: argparse.ArgumentParser
    prepare: argparse.ArgumentParser
    recognise: argparse.ArgumentParser


def recognise(kaldi: Path, training: str, tests: Mapping[str, Path]) -> None:
    """Trains on one prepared set, and writes compute-wer's score of each test set to its path."""
    recogniser = Recogniser(kaldi / "models" / training)

    add_deltas = Steps(htk_deltas(DELTA_WIDTHS[:2]))

    def archive(name: str) -> Path:
        if not (stored := kaldi / name / "feats.ark").exists():
            raise FrontendError(f"there is no {stored}; run `prepare` first")
        if next(read_features(f"ark:{stored}"))[1].shape[1] > _STATIC_COLUMNS:
            return stored
        scratch = kaldi / "models" / "deltas.ark"
        scratch.parent.mkdir(exist_ok=True)
        pairs = read_features(f"ark:{stored}")
        write_features(f"ark:{scratch}", ((key, add_deltas.run(rows)) for key, rows in pairs))
        return scratch

    recogniser.train(archive(training), read_transcripts(kaldi / training / "text"))
    for name, score in tqdm(tests.items(), unit="set", disable=None):
        heard = kaldi.resolve() / name / f"heard_{training}"
        data_dir.write_map(str(heard), recogniser.decode(archive(name)))
        tables = f"ark:{heard.with_name('text')}", f"ark:{heard}"
        score.parent.mkdir(parents=True, exist_ok=True)
        score.write_text(recogniser.run("compute-wer", "--text", "--mode=all", *tables))


def command_line(
    description: str | None,
    on_prepare: Callable[[argparse.Namespace], None],
    on_recognise: Callable[[argparse.Namespace], None],
    tabulate: Callable[[Path], str],
) -> Parsers:
    parser = argparse.ArgumentParser(description=description)
    commands = parser.add_subparsers(required=True)

    features = commands.add_parser(
        "prepare", help="make the features and lists", allow_abbrev=False
    )
    _add_prepare_arguments(features)
    features.set_defaults(action=on_prepare, map=None)

    decode = commands.add_parser("recognise", help="train and test with Kaldi, and tabulate")
    decode.add_argument("out", type=Path, help="the folder that `prepare` wrote")
    decode.set_defaults(action=on_recognise)

    scores = commands.add_parser("table", help="tabulate word accuracy from result files")
    scores.add_argument("results", type=Path, help="a folder with the scores")
    scores.set_defaults(action=lambda arguments: print(tabulate(arguments.results)))
    return Parsers(parser, features, decode)


def main(parser: argparse.ArgumentParser) -> None:
    """Runs the chosen subcommand's `action`, and turns a failure into a message."""
    arguments, others = parser.parse_known_args()
    arguments.enhancement = others
    if others and not (hasattr(arguments, "corpus") and all(o.startswith("--") for o in others)):
        parser.error(f"unrecognised arguments: {' '.join(others)}")
    try:
        arguments.action(arguments)
    except (FrontendError, OSError) as error:
        sys.exit(f"{parser.prog}: {error}")


def _add_prepare_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Any other --option=value is an enhancement option, such as --preset=yu2008."
    parser.add_argument("corpus", type=Path, help="the folder that holds the corpus")
    parser.add_argument("out", type=Path, help="gets the folders htk/ and kaldi/")
    parser.add_argument(
        "--htk-front-end",
        choices=("FrontEnd", "HCopy", "AdvFrontEnd"),
        default="FrontEnd",
        help="AdvFrontEnd also makes Kaldi's features, and takes --drop-frames=false",
    )
    parser.add_argument("--byte-order", choices=("big", "little"), help="detected if not given")
