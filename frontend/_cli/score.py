"""score: the error of one feature table against another, or of a recogniser's words."""

import csv
import json
import re
from pathlib import Path

from frontend._cli import command_line
from frontend._cli.invocation import Invocation
from frontend._errors import FrontendError, warn
from frontend._evaluate import words
from frontend._evaluate.score import FeatureError
from frontend._evaluate.words import Condition
from frontend._formats.io.source import read_text
from frontend._formats.kaldi.data_dir import read_transcripts
from frontend._formats.kaldi.features import open_features
from frontend._formats.kaldi.reader import by_key, pair_by_key
from frontend._options import Option, Settings, refuse_idle
from frontend._run import mixing

_USAGE = command_line.Usage(
    "Compares two rspecifiers of features by Jensen and Tan's error: per coefficient, the squared\n"
    "error over the squared reference. With --words, it compares two files like Kaldi's `text`.",
    "REFERENCE ESTIMATE",
    {
        "Options": (
            Option("words", bool, False, "Compare a recogniser's words with the true ones"),
            Option("conditions", str, None, "The mix.tsv of `mix`, for a table by noise and SNR"),
            Option("json", bool, False, "Print JSON instead of text"),
        )
    },
)


def run(invocation: Invocation) -> int:
    given, (reference, estimate) = command_line.parse(invocation, _USAGE)
    if given.get("words"):
        result, text = _score_words(reference, estimate, given.get("conditions"))
    else:
        refuse_idle(given.keys() & {"conditions"}, "without --words")
        result, text = _score_features(reference, estimate)
    print(json.dumps(result) if given.get("json") else "\n".join(text))
    return 0


def _score_features(reference: str, estimate: str) -> tuple[Settings, list[str]]:
    error = FeatureError()
    with open_features(reference) as references, open_features(estimate) as estimates:
        for key, exact, estimated in pair_by_key(references, estimates):
            error.add(key, exact, estimated)

    totals = {"utterances": error.utterances, "frames": error.frames, "overall": error.overall}
    text = [f"{error.utterances} utterances, {error.frames} frames", "column   error"]
    for label, value in (*enumerate(error.per_coefficient), ("overall", error.overall)):
        text.append(f"{label:<9}{value:.6g}")
    return {**totals, "per_coefficient": error.per_coefficient.tolist()}, text


def _score_words(reference: str, estimate: str, record: str | None) -> tuple[Settings, list[str]]:
    spoken, heard = _read_words(reference), _read_words(estimate)
    if record:
        spoken, conditions = _under_conditions(spoken, record)
    if not spoken.keys() & heard.keys():
        raise FrontendError(f"{estimate} has none of the keys of {record or reference}")
    if missing := sorted(spoken.keys() - heard.keys()):
        warn(
            f"{estimate} lacks {len(missing)} key(s), such as {missing[0]}; their words are errors"
        )
    if unknown := sorted(heard.keys() - spoken.keys()):
        warn(f"{len(unknown)} key(s), such as {unknown[0]}, have no reference and are not scored")

    counts = {
        key: (words.word_errors(truth, heard.get(key, "")), len(truth.split()))
        for key, truth in spoken.items()
    }
    errors, total = map(sum, zip(*counts.values(), strict=True))
    if not total:
        raise FrontendError(f"{reference} has no words")
    result: Settings = {"utterances": len(counts), "words": total, "errors": errors}
    text = [f"{len(counts)} utterances, {total} words, {errors} errors ({errors / total:.2%})"]
    if record:
        scores = words.accuracies((conditions[key], *count) for key, count in counts.items())
        table = words.by_noise_and_snr("Word accuracy", scores)
        result |= {"columns": table.headings[1:], "accuracy": table.rows}
        text += ["", *_aligned([table.headings, *table.lines()])]
    return result, text


def _read_words(name: str) -> dict[str, str]:
    return read_transcripts(re.sub(r"^ark(,t)?:", "", name))  # As compute-wer is given them.


def _under_conditions(
    spoken: dict[str, str], path: str
) -> tuple[dict[str, str], dict[str, Condition]]:
    """Each mixture's words, which stand under its key or its source's; and its condition."""
    lines = csv.DictReader(read_text(path).splitlines(), delimiter="\t", restval="")
    if not {"key", "source", "noise", "snr_db", "filter"}.issubset(lines.fieldnames or ()):
        raise FrontendError(f"{path} is not a mix.tsv, as `frontend mix` writes it")
    rows = [row for row in lines if row["snr_db"] != "snr_db"]  # Several may have been joined.
    if len({row["filter"] for row in rows}) > 1:
        raise FrontendError(f"{path} has mixtures through several filters; score each apart")
    if stray := spoken.keys() - {row[name] for row in rows for name in ("key", "source")}:
        raise FrontendError(f"{min(stray)} has no condition in {path}")

    labels = mixing.noise_labels(list({Path(row["noise"]) for row in rows}))
    truths, conditions = {}, {}
    for key, row in by_key(((row["key"], row) for row in rows), path).items():
        if (truth := spoken.get(key, spoken.get(row["source"]))) is not None:
            truths[key] = truth
            conditions[key] = _condition(labels[Path(row["noise"])], row["snr_db"], path)
    return truths, conditions


def _condition(noise: str, snr: str, path: str) -> Condition:
    try:
        return Condition(None, words.CLEAN) if snr == "clean" else Condition(noise, float(snr))
    except ValueError:
        raise FrontendError(f"{path} has the SNR {snr!r}, which is no number") from None


def _aligned(lines: list[list[str]]) -> list[str]:
    first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
    return ["  ".join([label.ljust(first), *map(str.rjust, row, widths)]) for label, *row in lines]
