"""tune: SADLA over any numeric options."""

import math
from functools import partial

from frontend._cli import command_line
from frontend._cli.invocation import Invocation
from frontend._errors import FrontendError, warn
from frontend._extractor import Extractor
from frontend._formats import contents, guard
from frontend._formats.io.sink import write_whole
from frontend._formats.kaldi.syntax import encode_config
from frontend._options import (
    Option,
    Settings,
    as_flags,
    by_name,
    details,
    enhancement,
    flag,
    pick,
    unknown_option,
    with_defaults,
)
from frontend._plan.analyses import kaldi
from frontend._plan.files import digests
from frontend._run import inputs
from frontend._train.tuning import objectives, sadla

_OPTIONS = (
    Option("tune", str, "", "Options to tune, as NAME[:STEP[:LEAST_STEP]], separated by commas"),
    Option("clean", str, "", "For the feature error: the WAV rspecifier of the clean audio"),
    Option("noisy", str, "", "And that of its noisy copies"),
    Option("command", str, "", "Or a shell command that takes a config file and prints errors"),
    Option(
        "beta", float, None, "Weight of the clean error; by default 0, or 0.9 with --command", 0, 1
    ),
    Option("iterations", int, 3, "Rounds over the options; each adds a part of the data", 1, 100),
    Option("steps", int, 8, "Trials of each option in a round", 1, 1000),
    Option("tolerance", float, 0.0, "Errors this close to the best are equally good", 0),
    Option("analysis", str, "mfcc", "The kind of features", choices=("mfcc", "fbank")),
)
_USAGE = command_line.Usage(
    "Tunes options to minimise an error, and writes them as a config file. Run it again to resume.",
    "CONFIG_OUT",
    {
        "Options": _OPTIONS,
        "Enhancement options": enhancement.OPTIONS,
        "Analysis options": details(*kaldi.ANY_OPTIONS),
    },
)
_STEP = Option("tune STEP", float, None, "")
# Doing nothing has no feature error on clean speech, so any weight on that would reward it.
_FEATURE_BETA, _COMMAND_BETA = 0.0, 0.9
_LEAST_GAIN = 0.02  # Over no suppression, as a share of its error.


def run(invocation: Invocation) -> int:
    given, (output,) = command_line.parse(invocation, _USAGE)
    own = with_defaults(_OPTIONS, given)
    fixed = pick((*kaldi.ANY_OPTIONS, *enhancement.OPTIONS), given)
    in_force = Extractor(own["analysis"], **fixed).settings
    parameters = [_parameter(text, in_force) for text in own["tune"].split(",") if text]
    if not parameters:
        raise FrontendError("--tune must name an option, as in --tune=mcra-threshold,strength:0.2")
    audio = (inputs.table(own[name]) for name in ("clean", "noisy") if own[name])
    named = inputs.named(enhancement.OPTIONS, given, *invocation.configs)
    guard.check(
        reads=[*audio, inputs.stream(own["command"] + "|"), named],
        writes=[guard.file(output, contents.CONFIG), [guard.Place(f"{output}.scores")]],
    )
    objective = _objective(own)
    files = digests(enhancement.OPTIONS, fixed).values()
    scores = objectives.ScoreCache(f"{output}.scores")
    rounds = own["iterations"]
    beta = given.get("beta", _COMMAND_BETA if own["command"] else _FEATURE_BETA)

    def score(settings: Settings, parts: int, label: str) -> float:
        try:
            complete = Extractor(own["analysis"], **settings).settings
        except FrontendError:
            return math.inf  # Each value is in range, but they do not go together.
        share = (parts, rounds) if objective.uses_parts else (1, 1)
        clean, average = scores.get(
            (objective.identity, complete, share, *files), partial(objective, settings, *share)
        )
        total: float = beta * clean + (1 - beta) * average
        invocation.log(
            f"Round {parts}: {total:.6g} (clean {clean:.6g}, average {average:.6g}) {label}"
        )
        return total

    def error(values: sadla.Values, parts: int) -> float:
        return score(fixed | values, parts, "with " + " ".join(as_flags(values)))

    start = {parameter.option.name: in_force[parameter.option.name] for parameter in parameters}
    schedule = sadla.Schedule(rounds, own["steps"], own["tolerance"], in_force["seed"])
    best = sadla.tune(error, start, parameters, schedule)
    before, after = error(start, rounds), error(best, rounds)
    if after > before:  # Early rounds saw only part of the data, and can mislead.
        best, after = start, before
    write_whole(output, encode_config(fixed | best))
    summary = f"Wrote {output}: the error went from {before:.6g} to {after:.6g}."
    if not own["command"] and in_force["suppress"] != "none":
        plain = score(enhancement.without_suppression(fixed | best), rounds, "without suppression")
        summary += f" Without suppression it is {plain:.6g}."
        if after >= (1 - _LEAST_GAIN) * plain:
            warn(f"{output} gains little or nothing over no suppression; try another method")
    invocation.log(summary)
    return 0


def _parameter(text: str, in_force: Settings) -> sadla.Parameter:
    name, *steps = text.strip().removeprefix("--").split(":")
    name = name.replace("-", "_")
    known = by_name((*kaldi.ANY_OPTIONS, *enhancement.OPTIONS))
    if name not in known:
        raise unknown_option(name, known)
    if known[name].type not in (int, float) or len(steps) > 2:
        raise FrontendError(f"--tune takes numeric options as NAME[:STEP[:LEAST_STEP]], not {text}")
    if name not in in_force:
        raise FrontendError(
            f"{flag(name)} has no value to start from: set it, and the method that uses it"
        )
    whole = known[name].type is int
    sizes = [_STEP.check(_STEP.parse(size)) for size in steps]
    step = sizes[0] if sizes else max(0.2 * abs(in_force[name]) or 0.1, whole)
    if step == 0:
        raise FrontendError(f"--tune: the step of {flag(name)} is zero")
    return sadla.Parameter(
        known[name], step, sizes[1] if len(sizes) > 1 else max(abs(step) / 50, whole / 2)
    )


def _objective(own: Settings) -> objectives.CommandErrors | objectives.FeatureErrors:
    if own["command"] and not (own["clean"] or own["noisy"]):
        return objectives.CommandErrors(own["command"])
    if own["command"] or not (own["clean"] and own["noisy"]):
        raise FrontendError("give either --command, or both --clean and --noisy")
    return objectives.FeatureErrors(own["analysis"], own["clean"], own["noisy"])
