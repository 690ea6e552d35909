"""What every extracting command does with the enhancement options."""

import shlex
from collections.abc import Mapping

from frontend import _core
from frontend._formats.kaldi.objects import read_token
from frontend._formats.kaldi.reader import read_mapping
from frontend._formats.kaldi.specifiers import as_rspecifier
from frontend._options import Option, Settings, as_flags, enhancement, pick

COMPRESS = Option("compress", bool, False, "Write compressed matrices, as copy-feats does (lossy)")


class EnhancementFlags:
    def __init__(self, given: Mapping[str, object]) -> None:
        self.options = pick(enhancement.OPTIONS, given)  # For the Extractor.
        self.settings: Settings = enhancement.resolve(self.options)
        table = self.options.pop("post_utt2spk", None)
        self.speakers = read_mapping(as_rspecifier(table), read_token) if table else None

    @property
    def changes_features(self) -> bool:
        settings = self.settings
        is_plain = (settings["suppress"], settings["compression"]) == ("none", "log")
        return not is_plain or bool(settings["post"] or settings.get("dereverb"))


def summary(settings: Settings) -> str:
    """One line for the log."""
    stated = {name: value for name, value in settings.items() if value != ""}
    return f"Settings ({_core.instruction_set()}): {shlex.join(as_flags(stated))}"
