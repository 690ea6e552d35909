"""Kaldi's option syntax: --name=value, on the command line and in config files."""

from collections.abc import Mapping, Sequence

from frontend import _limits
from frontend._errors import FrontendError, warn
from frontend._io.source import read_text
from frontend._options import Option, Settings, flag, unknown_option


def parse_arguments(
    arguments: Sequence[str], options: Mapping[str, Option], *, options_first: bool
) -> tuple[Settings, list[str]]:
    """The options that were set, and the positional arguments.

    Config files apply first, so the command line wins wherever --config stands.
    """
    flags: list[str] = []
    positionals: list[str] = []
    for index, argument in enumerate(arguments):
        if argument == "--" or (options_first and positionals):
            positionals += arguments[index + (argument == "--") :]
            break
        (flags if argument.startswith("--") else positionals).append(argument)

    settings: Settings = {}
    for name, value in map(_split, flags):
        if name == "config":
            settings |= read_config(value or "", options)
    return settings | parse_flags(
        [f for f in flags if _split(f)[0] != "config"], options
    ), positionals


def parse_flags(flags: Sequence[str], options: Mapping[str, Option]) -> Settings:
    settings = {}
    for name, value in map(_split, flags):
        if name not in options:
            raise unknown_option(name, options)
        option = options[name]
        if value is None and option.type is not bool:
            raise FrontendError(f"{flag(name)} needs a value, as in {flag(name)}=VALUE")
        settings[name] = True if value is None else option.parse(value)
    return settings


def read_config(path: str, options: Mapping[str, Option]) -> Settings:
    settings: Settings = {}
    for number, line in enumerate(read_text(path, _limits.CONFIG_BYTES).split("\n"), 1):
        text = line.partition("#")[0].strip()
        if not text:
            continue
        place = f"{path}, line {number}"
        name = _split(text)[0]
        if not text.startswith("--") or name != name.strip():
            raise FrontendError(f"{place}: expected --name=value, but found {text!r}")
        if name == "config":
            warn(f"{place}: a config file cannot include another, so this line is ignored")
            continue
        try:
            settings |= parse_flags([text], options)
        except FrontendError as error:
            raise FrontendError(f"{place}: {error}") from None
    return settings


def _split(argument: str) -> tuple[str, str | None]:
    name, equals, value = argument[2:].partition("=")
    return name.lower().replace("-", "_"), value.strip() if equals else None
