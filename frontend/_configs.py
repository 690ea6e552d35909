"""A config file of Kaldi's, HTK's or our own commands, as an extractor's options."""

import os

from frontend._errors import FrontendError
from frontend._formats.htk.config import Config
from frontend._formats.htk.files import UNITS_PER_SECOND
from frontend._formats.kaldi.syntax import read_config
from frontend._options import Option, Settings, by_name, enhancement, flag
from frontend._plan.analyses import htk, registry
from frontend._plan.post import pitch as processing

# These only say how a command logs and writes.
_IGNORED = tuple(
    Option(name, kind, None, "")
    for kind, names in (
        (bool, ("print_args", "compress")),
        (int, ("verbose",)),
        (str, ("output_format", "write_utt2dur", "write_vad")),
    )
    for name in names
)
# These would change the features. In place of its help, each has what a caller can do.
_FOR_COMMANDS = (
    Option("channel", int, -1, "pick the channel"),
    Option("min_duration", float, 0.0, "skip short utterances"),
    Option("vtln_map", str, "", "give each warp as vtln_warp"),
    Option("utt2spk", str, "", "look up the speakers"),
)


def kaldi_options(path: str | os.PathLike[str], kind: str, overrides: Settings) -> Settings:
    if kind in ("htk", "etsi"):
        raise FrontendError(f"kind is {kind!r}, which has no config in Kaldi's syntax")
    switch = registry.pitch_switch(kind)
    own = registry.options(kind, {switch.name: True} if switch else {})
    known = by_name((*own, *enhancement.OPTIONS, *_IGNORED, *_FOR_COMMANDS))
    options = read_config(os.fspath(path), known) | overrides
    for option in _IGNORED:
        options.pop(option.name, None)
    for option in _FOR_COMMANDS:
        if options.pop(option.name, None) not in (None, option.default):
            raise FrontendError(
                f"{os.fspath(path)}: {flag(option.name)} is only for the commands; {option.help} "
                f"yourself, and pass {option.name}=None"
            )
    # An online_pitch.conf serves both of Kaldi's pitch programs.
    of_processing = options.keys() & by_name(processing.OPTIONS)
    if kind == "pitch" and of_processing and not options.setdefault("process_pitch", True):
        return {name: value for name, value in options.items() if name not in of_processing}
    return options


def htk_options(path: str | os.PathLike[str], rate: float | None, overrides: Settings) -> Settings:
    """What a config sets for the kind "htk". `rate` stands in for a file's header."""
    config = Config()
    config.read(os.fspath(path))
    options = htk.from_config(config, config.extensions(enhancement.OPTIONS) | overrides)
    if options.get("sourcerate", 0) <= 0:
        if not rate:
            raise FrontendError(f"{os.fspath(path)} has no SOURCERATE: give the sample_frequency")
        options["sourcerate"] = UNITS_PER_SECOND / rate
    return options
