"""The options that name files, for work that runs later or from another folder."""

import os
from collections.abc import Iterator

from frontend._enhance.methods import DETECTORS
from frontend._errors import FrontendError
from frontend._kaldi.specifiers import anchored, as_rspecifier, split_offset
from frontend._options import Settings, flag
from frontend._post import steps

_FILES = ("noise_sample", "learned_model")
_TABLES = ("post_utt2spk", "mse_vad", "vtln_map", "utt2spk")


def with_absolute_paths(options: Settings) -> Settings:
    options = dict(options)
    for name in options.keys() & _FILES:
        if not os.path.isfile(options[name]):
            raise FrontendError(f"{flag(name)}: there is no file {options[name]!r}")
        options[name] = os.path.abspath(options[name])
    for name, flags, target in list(_tables(options)):
        options[name] = f"{flags}:{anchored(target)}"
    if path := _mapping(options):
        steps.load_mapping(options["post"])
        if "," in os.path.abspath(path):
            raise FrontendError(f"--post cannot name {os.path.abspath(path)}, which has a comma")
        options["post"] = options["post"].replace(f"map:{path}", f"map:{os.path.abspath(path)}")
    return options


def named_files(options: Settings) -> list[str]:
    paths = [options.get(name) for name in _FILES] + [_mapping(options)]
    paths += [split_offset(target)[0] for _, _, target in _tables(options)]
    return [path for path in paths if path and os.path.isfile(path)]


def _tables(options: Settings) -> Iterator[tuple[str, str, str]]:
    for name in _TABLES:
        if options.get(name) and not (name == "mse_vad" and options[name] in DETECTORS):
            flags, _, target = as_rspecifier(options[name]).partition(":")
            yield name, flags, target


def _mapping(options: Settings) -> str | None:
    return dict(steps.parse(options.get("post", ""))).get("map")
