"""What the Aurora-2 and Aurora-3 recipes share: features for both toolkits, and result files."""

import argparse
import os
import re
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from frontend._enhance import options as enhancement
from frontend._errors import FrontendError
from frontend._io.source import read_text
from frontend._kaldi import data_dir
from frontend._kaldi.data_dir import read_transcripts
from frontend._kaldi.features import read_features
from frontend._kaldi.keys import to_bytes
from frontend._kaldi.syntax import parse_flags
from frontend._options import by_name
from frontend._post import steps

from common.launch import frontend
from common.recogniser import Recogniser

RATE = 8000
_STATIC_COLUMNS = 13
KALDI_ANALYSIS = ("--sample-frequency=8000", "--use-energy=false")

# The analysis of the distributed create_pattern_htk.
_HCOPY_CONFIG = """\
SOURCEFORMAT = NOHEAD
SOURCERATE = 1250.0
BYTEORDER = {byte_order}
TARGETKIND = {kind}
TARGETRATE = 100000.0
WINDOWSIZE = 250000.0
NUMCHANS = 23
LOFREQ = 64
HIFREQ = 4000
ENORMALISE = F
SAVEWITHCRC = F
NATURALWRITEORDER = T
"""
_HRESULTS = re.compile(r"WORD:.*\[H=(\d+), D=\d+, S=\d+, I=(\d+), N=([1-9]\d*)\]")
_COMPUTE_WER = re.compile(r"%WER +[\d.]+ +\[ *(\d+) */ *([1-9]\d*)")


class Recording(NamedTuple):
    audio: Path
    key: str  # Starts with the speaker, as Kaldi's sorting needs.
    speaker: str
    words: str
    features: Path  # Relative to the HTK folder.


def folders_by_name(folder: Path) -> dict[str, Path]:
    """By lower-case name, since copies of the discs differ in case."""
    return {path.name.lower(): path for path in sorted(folder.iterdir()) if path.is_dir()}


def read_samples(path: Path, order: str) -> NDArray[np.int16]:
    data = path.read_bytes()
    if len(data) < 2 * RATE // 40:
        raise FrontendError(f"{path} is shorter than one frame")
    return np.frombuffer(data, order + "i2", len(data) // 2).astype(np.int16)


def detect_byte_order(recordings: Sequence[Recording]) -> str:
    """Speech changes little from sample to sample. With its bytes swapped, it jumps about."""

    def roughness(order: str) -> float:
        some = recordings[:: max(1, len(recordings) // 20)]
        return sum(np.abs(np.diff(read_samples(r.audio, order).astype(float))).sum() for r in some)

    return min("><", key=roughness)


def _add_prepare_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Any other --option=value is an enhancement option, such as --preset=yu2008."
    parser.add_argument("corpus", type=Path, help="the folder that holds the corpus")
    parser.add_argument("out", type=Path, help="gets the folders htk/ and kaldi/")
    parser.add_argument("--htk-front-end", choices=("FrontEnd", "HCopy"), default="FrontEnd")
    parser.add_argument("--byte-order", choices=("big", "little"), help="detected if not given")


def prepare(sets: dict[str, list[Recording]], out: Path, arguments: argparse.Namespace) -> None:
    """Writes out/htk and out/kaldi for each named set."""
    from tqdm import tqdm

    flags = arguments.enhancement
    settings = enhancement.resolve(parse_flags(flags, by_name(enhancement.OPTIONS)))
    has_deltas = "deltas" in dict(steps.parse(settings["post"]))
    order = {"big": ">", "little": "<"}.get(arguments.byte_order)
    order = order or detect_byte_order(next(iter(sets.values())))
    htk, kaldi = out.resolve() / "htk", out.resolve() / "kaldi"
    (htk / "lists").mkdir(parents=True, exist_ok=True)

    # The recogniser needs the energy and drops C0, and HTK cannot store deltas of both.
    if arguments.htk_front_end == "HCopy":
        config = _HCOPY_CONFIG.format(
            byte_order="NONVAX" if order == ">" else "VAX",
            kind="MFCC_E" if has_deltas else "MFCC_0_E",
        )
        (htk / "config_hcopy").write_text(config)
        coder = ["HCopy", "-C", str(htk / "config_hcopy")]
    else:
        coder = ["FrontEnd", "-q", "-F", "RAW", "-fs", "8"]
        coder += ["-swap"] * (order == ">") + ["-noc0"] * has_deltas

    for name, recordings in tqdm(sets.items(), unit="set", disable=None):
        _run([*coder, *flags, "-S", str(_write_htk_lists(htk, name, recordings))])
        folder = kaldi / name
        with data_dir.audio_writer(str(folder)) as write:
            for recording in sorted(recordings, key=lambda r: to_bytes(r.key)):
                write(recording.key, read_samples(recording.audio, order), RATE)
        data_dir.write_speakers(str(folder), {r.key: r.speaker for r in recordings})
        data_dir.write_map(str(folder / "text"), {r.key: r.words for r in recordings})
        tables = [f"scp:{folder}/wav.scp", f"ark,scp:{folder}/feats.ark,{folder}/feats.scp"]
        _run(["compute-mfcc-feats", *KALDI_ANALYSIS, *flags, *tables])
    print(f"Prepared {sum(map(len, sets.values()))} files in {len(sets)} sets under {out}")


def _write_htk_lists(htk: Path, name: str, recordings: list[Recording]) -> Path:
    """The coding list, which is returned, the list of feature files, and the labels."""
    for folder in {recording.features.parent for recording in recordings}:
        (htk / folder).mkdir(parents=True, exist_ok=True)
    contents = {
        "pairs": (f"{_quote(r.audio.resolve())} {_quote(htk / r.features)}" for r in recordings),
        "list": (_quote(htk / r.features) for r in recordings),
        "mlf": [
            "#!MLF!#",
            *(
                line
                for r in recordings
                for line in (f'"*/{r.features.stem}.lab"', *r.words.split(), ".")
            ),
        ],
    }
    for extension, lines in contents.items():
        (htk / "lists" / f"{name}.{extension}").write_bytes(os.fsencode("\n".join(lines) + "\n"))
    return htk / "lists" / f"{name}.pairs"


def _quote(path: Path) -> str:
    text = str(path)
    if not re.search(r"\s", text):
        return text
    if '"' in text:
        raise FrontendError(f"HTK's lists cannot hold the name {text!r}")
    return f'"{text}"'


def _run(arguments: list[str]) -> None:
    result = frontend(*arguments)
    for line in (result.stdout + result.stderr).splitlines():
        if "WARNING" in line:
            print(line, file=sys.stderr)


def recognise(kaldi: Path, training: str, tests: Mapping[str, Path]) -> None:
    """Trains on one prepared set, and writes compute-wer's score of each test set to its path."""
    from tqdm import tqdm

    recogniser = Recogniser(kaldi / "models" / training)

    def archive(name: str) -> Path:
        if not (stored := kaldi / name / "feats.ark").exists():
            raise FrontendError(f"there is no {stored}; run `prepare` first")
        if next(read_features(f"ark:{stored}"))[1].shape[1] > _STATIC_COLUMNS:
            return stored
        scratch = kaldi / "models" / "deltas.ark"
        scratch.parent.mkdir(exist_ok=True)
        frontend("enhance-feats", "--post=deltas", f"ark:{stored}", f"ark:{scratch}")
        return scratch

    recogniser.train(archive(training), read_transcripts(kaldi / training / "text"))
    for name, score in tqdm(tests.items(), unit="set", disable=None):
        heard = kaldi.resolve() / name / f"heard_{training}"
        data_dir.write_map(str(heard), recogniser.decode(archive(name)))
        tables = f"ark:{heard.with_name('text')}", f"ark:{heard}"
        score.parent.mkdir(parents=True, exist_ok=True)
        score.write_text(recogniser.run("compute-wer", "--text", "--mode=all", *tables))


def read_results(folder: Path, condition_of: Callable[[str], str | None]) -> dict[str, float]:
    """Word accuracy by condition, which `condition_of` finds in a file's lower-case path."""
    if not folder.is_dir():
        raise FrontendError(f"{folder} is not a folder")
    results: dict[str, float] = {}
    for path in sorted(filter(Path.is_file, folder.rglob("*"))):
        condition = condition_of(str(path.relative_to(folder)).lower())
        if condition is None:
            continue
        try:
            text = read_text(str(path))
        except FrontendError:
            continue  # Lattices and models lie beside the scores.
        scores = [(int(hit) - int(extra)) / int(n) for hit, extra, n in _HRESULTS.findall(text)]
        scores += [1 - int(errors) / int(n) for errors, n in _COMPUTE_WER.findall(text)]
        if len(scores) + (condition in results) > 1:
            raise FrontendError(f"{path} gives a second score for {condition}; keep only one")
        if scores:
            results[condition] = 100 * scores[0]
    return results


def require_results(results: dict[str, float], conditions: Iterable[str]) -> None:
    if missing := [condition for condition in conditions if condition not in results]:
        raise FrontendError(f"no HResults or compute-wer score for: {', '.join(missing)}")


def command_line(
    description: str | None,
    on_prepare: Callable[[argparse.Namespace], None],
    on_recognise: Callable[[argparse.Namespace], None],
    tabulate: Callable[[Path], str],
) -> tuple[argparse.ArgumentParser, argparse.ArgumentParser]:
    """A recipe's parser, and that of its `recognise`, to which it may add options."""
    parser = argparse.ArgumentParser(description=description)
    commands = parser.add_subparsers(required=True)

    features = commands.add_parser(
        "prepare", help="make the features and lists", allow_abbrev=False
    )
    _add_prepare_arguments(features)
    features.set_defaults(action=on_prepare)

    decode = commands.add_parser("recognise", help="train and test with Kaldi, and tabulate")
    decode.add_argument("out", type=Path, help="the folder that `prepare` wrote")
    decode.set_defaults(action=on_recognise)

    scores = commands.add_parser("table", help="tabulate word accuracy from result files")
    scores.add_argument("results", type=Path, help="a folder with one score per condition")
    scores.set_defaults(action=lambda arguments: print(tabulate(arguments.results)))
    return parser, decode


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
