"""Kaldi's option syntax: --name=value, on the command line and in config files."""

import re
from collections import deque
from collections.abc import Container, Mapping, Sequence

from frontend import _limits, _system
from frontend._errors import FrontendError, warn
from frontend._formats.io.source import read_text
from frontend._options import Option, Settings, as_flags, by_name, flag, renamed, unknown_option

# Starts a line that Kaldi takes for a comment. Ours runs to its end, so it can hold a #.
_OURS = "#frontend "


def parse_arguments(
    arguments: Sequence[str], options: Mapping[str, Option], *, options_first: bool
) -> tuple[Settings, list[str], list[str]]:
    """The options that were set, the positional arguments, and the config files.

    Config files apply first, so the command line wins wherever --config stands. With
    `options_first`, the syntax is strictly Kaldi's; otherwise `--name value` works too.
    """
    flags: list[str] = []
    positionals: list[str] = []
    words = deque(arguments)
    while words and not (options_first and positionals):
        if (word := words.popleft()) == "--":
            break
        name, value = _split(word := "--help" if word == "-h" else word)
        lacks_value = value is None and name in options and options[name].type is not bool
        if not word.startswith("--"):
            positionals.append(word)
        elif lacks_value and not options_first and words and not words[0].startswith("--"):
            flags.append(f"{word}={words.popleft()}")
        else:
            flags.append(word)
    if options_first and positionals and words and words[0] == "--":
        words.popleft()

    configs = [value or "" for name, value in map(_split, flags) if name == "config"]
    settings: Settings = {}
    for path in configs:
        settings |= read_config(path, options)
    settings |= parse_flags([f for f in flags if _split(f)[0] != "config"], options)
    return settings, [*positionals, *words], configs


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
    options = {**options, **by_name(renamed.STORED)} if "learned_model" in options else options
    for number, line in enumerate(read_text(path, _limits.CONFIG_BYTES).split("\n"), 1):
        if line.startswith(f"{_OURS}--"):
            text = re.sub(r"%(25|0A|0D)", lambda code: chr(int(code[1], 16)), line[len(_OURS) :])
        else:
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
    return renamed.translated(settings)


def encode_config(settings: Settings, hidden: Container[str] = ()) -> bytes:
    """Kaldi sees neither the `hidden` options, nor values that its syntax cannot hold."""
    lines = []
    for name, value in settings.items():
        for text in as_flags({name: value}):
            if name in hidden or re.search(r"[#\r\n]", text):
                text = _OURS + re.sub(r"[%\r\n]", lambda c: f"%{ord(c[0]):02X}", text)
            lines.append(f"{text}\n")
    return _system.encode("".join(lines))


def _split(argument: str) -> tuple[str, str | None]:
    name, equals, value = argument[2:].partition("=")
    return name.lower().replace("-", "_"), value.strip() if equals else None
