"""What the commands say of the enhancement options."""

import shlex

from frontend import _core
from frontend._options import Settings, as_flags


def changes_features(settings: Settings) -> bool:
    is_plain = (settings["suppress"], settings["compression"]) == ("none", "log")
    return not is_plain or bool(settings["post"] or settings.get("dereverb"))


def summary(settings: Settings) -> str:
    """One line for the log."""
    stated = {name: value for name, value in settings.items() if value != ""}
    return f"Settings ({_core.instruction_set()}): {shlex.join(as_flags(stated))}"
