"""Arguments and help for the commands that follow Kaldi's syntax."""

import shlex
import sys
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from frontend._cli.invocation import Invocation, to_stderr
from frontend._formats.kaldi.syntax import parse_arguments
from frontend._options import Option, Settings, by_name, flag, spell

STANDARD = (
    Option("config", str, None, "Read options from a file; may repeat, and the command line wins"),
    Option("print_args", bool, True, "Echo the command line to standard error"),
    Option("verbose", int, 0, "Higher values log more"),
    Option("help", bool, False, "Show the usual options"),
    Option("help_all", bool, False, "Show all of them, with the methods' constants"),
)
# Of the commands that work through a corpus.
WORKERS = (
    Option("jobs", int, 1, "Local processes", 1, 1024),
    Option("scheduler", str, None, "Run on this Dask scheduler, with a shared file system"),
)
PRUNE = Option("prune", bool, False, "Remove a folder's outputs whose source has gone")
CORPUS = (
    *WORKERS,
    Option("overwrite", bool, False, "Replace files of another kind or other settings, and edits"),
    PRUNE,
)


class Usage(NamedTuple):
    summary: str
    positionals: str  # Their names; those in brackets are optional, and ... repeats.
    groups: Mapping[str, Sequence[Option]]
    like_kaldi: bool = False  # Echo the command line, and end options at the first positional.
    first: Sequence[str] = ()  # The options that most people need, which open the help.
    defaults: Mapping[str, object] = {}  # For the help, where the command has others of its own.


def parse(invocation: Invocation, usage: Usage) -> tuple[Settings, list[str]]:
    """The options that were set, and the positionals. Exits after showing the usage."""
    options = by_name(o for group in (*usage.groups.values(), STANDARD) for o in group)
    given, positionals, invocation.configs = parse_arguments(
        invocation.arguments, options, options_first=usage.like_kaldi
    )
    asked = [given.pop(name, False) for name in ("help", "help_all")]
    if any(asked):
        text = _help(invocation.name, usage, whole=asked[1])
        (sys.stderr if usage.like_kaldi else sys.stdout).write(text)
        raise SystemExit(0)
    if given.pop("print_args", usage.like_kaldi):
        to_stderr(shlex.join([invocation.name, *invocation.arguments]) + "\n")
    invocation.verbosity = given.pop("verbose", 0)

    names = usage.positionals.split()
    most = len(positionals) if "..." in usage.positionals else len(names)
    if not sum(not name.startswith("[") for name in names) <= len(positionals) <= most:
        to_stderr(_help(invocation.name, usage, whole=False))
        late = any(word.startswith("--") for word in positionals)
        invocation.error(
            f"expected {usage.positionals}, but got {len(positionals)} arguments"
            + ("; options must come first" if late else "")
        )
        raise SystemExit(1)
    return invocation.built_in | given, positionals


def describe(option: Option) -> str:
    allowed = ", ".join(option.choices)
    return f"{option.help}: {allowed}" if allowed else option.help


def _help(name: str, usage: Usage, *, whole: bool) -> str:
    import textwrap

    lines = [usage.summary, "", f"Usage: frontend {name} [options] {usage.positionals}"]
    groups = {**usage.groups, "Standard options": STANDARD}
    known = by_name(option for group in groups.values() for option in group)
    shown = {"Most used": [known[name] for name in usage.first]} | {
        title: [o for o in group if o.name not in usage.first and (whole or not o.is_detail)]
        for title, group in groups.items()
    }
    for title, options in shown.items():
        lines += ["", f"{title}:"] if options else []
        for option in options:
            default = usage.defaults.get(option.name, option.default)
            label = f"  {flag(option.name)}={'' if default is None else spell(default)}"
            lines.append(
                textwrap.fill(
                    f"{option.help}:" if option.purposes else describe(option),
                    110,
                    initial_indent=f"{label:<37} ",
                    subsequent_indent=" " * 38,
                )
            )
            if option.purposes:
                lines += [f"{'':40}{name:<14}{option.purposes[name]}" for name in option.choices]
    if hidden := len(known) - len(by_name(o for group in shown.values() for o in group)):
        lines += ["", f"--help-all shows {hidden} more."]
    return "\n".join(lines) + "\n"
