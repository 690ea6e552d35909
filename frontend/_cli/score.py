"""score: the normalised error of one feature table against another."""

import json

from frontend._cli import command_line
from frontend._cli.invocation import Invocation
from frontend._evaluate.score import FeatureError
from frontend._formats.kaldi.features import open_features
from frontend._formats.kaldi.reader import pair_by_key
from frontend._options import Option

_USAGE = command_line.Usage(
    "Prints Jensen and Tan's error: per coefficient, the squared error over the squared reference.",
    "REFERENCE_RSPECIFIER ESTIMATE_RSPECIFIER",
    {"Options": (Option("json", bool, False, "Print JSON instead of text"),)},
)


def run(invocation: Invocation) -> int:
    given, (reference, estimate) = command_line.parse(invocation, _USAGE)
    error = FeatureError()
    with open_features(reference) as references, open_features(estimate) as estimates:
        for key, exact, estimated in pair_by_key(references, estimates):
            error.add(key, exact, estimated)

    totals = {"utterances": error.utterances, "frames": error.frames, "overall": error.overall}
    if given.get("json"):
        print(json.dumps({**totals, "per_coefficient": error.per_coefficient.tolist()}))
    else:
        print(f"{error.utterances} utterances, {error.frames} frames\ncolumn   error")
        for label, value in (*enumerate(error.per_coefficient), ("overall", error.overall)):
            print(f"{label:<9}{value:.6g}")
    return 0
