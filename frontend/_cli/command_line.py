"""Arguments and help for the commands that follow Kaldi's syntax."""

import shlex
import sys
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from frontend._cli.invocation import Invocation, to_stderr
from frontend._kaldi.syntax import parse_arguments
from frontend._options import Option, Settings, by_name, flag, spell

STANDARD = (
    Option("config", str, None, "Read options from a file; may repeat, and the command line wins"),
    Option("print_args", bool, True, "Echo the command line to standard error"),
    Option("verbose", int, 0, "Higher values log more"),
    Option("help", bool, False, "Show this text"),
)
# Of the commands that work through a corpus.
CORPUS = (
    Option("jobs", int, 1, "Local processes", 1, 1024),
    Option("scheduler", str, None, "Or the address of a Dask scheduler with a shared file system"),
    Option("overwrite", bool, False, "Replace what was made with other settings or lists"),
)


class Usage(NamedTuple):
    summary: str
    positionals: str  # Their names; those in brackets are optional.
    groups: Mapping[str, Sequence[Option]]
    like_kaldi: bool = False  # Echo the command line, and end options at the first positional.


def parse(invocation: Invocation, usage: Usage) -> tuple[Settings, list[str]]:
    """The options that were set, and the positionals. Exits after showing the usage."""
    options = by_name(o for group in (*usage.groups.values(), STANDARD) for o in group)
    given, positionals, invocation.configs = parse_arguments(
        invocation.arguments, options, options_first=usage.like_kaldi
    )
    if given.pop("help", False):
        (sys.stderr if usage.like_kaldi else sys.stdout).write(_help(invocation.name, usage))
        raise SystemExit(0)
    if given.pop("print_args", usage.like_kaldi):
        to_stderr(shlex.join([invocation.name, *invocation.arguments]) + "\n")
    invocation.verbosity = given.pop("verbose", 0)

    names = usage.positionals.split()
    if not sum(not name.startswith("[") for name in names) <= len(positionals) <= len(names):
        to_stderr(_help(invocation.name, usage))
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


def _help(name: str, usage: Usage) -> str:
    import textwrap

    lines = [usage.summary, "", f"Usage: frontend {name} [options] {usage.positionals}"]
    for title, options in {**usage.groups, "Standard options": STANDARD}.items():
        lines += ["", f"{title}:"]
        for option in options:
            default = "" if option.default is None else spell(option.default)
            label = f"  {flag(option.name)}={default}"
            lines.append(
                textwrap.fill(
                    describe(option),
                    110,
                    initial_indent=f"{label:<37} ",
                    subsequent_indent=" " * 38,
                )
            )
    return "\n".join(lines) + "\n"
