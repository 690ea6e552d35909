"""The kinds of features. Each names a module, which is loaded only when it is asked for."""

from collections.abc import Sequence
from importlib import import_module

from frontend._errors import FrontendError
from frontend._options import Option, Settings
from frontend._plan import Analysis
from frontend._plan.post.steps import Layout

# A module has OPTIONS and build(settings). One that serves several kinds has OPTIONS[kind] and
# build(kind, settings). Pitch is no setting of the engine, and has nothing to build.
_MODULES = {
    **dict.fromkeys(("mfcc", "fbank", "plp", "spectrogram"), "kaldi"),
    "pitch": "pitch",
    "htk": "htk",
    "etsi": "etsi",
    "afe": "afe",
    "whisper": "whisper",
}
ADD_PITCH = Option("add_pitch", bool, False, "Append processed pitch, as the _pitch scripts do")
PROCESS_PITCH = Option("process_pitch", bool, False, "Give what process-kaldi-pitch-feats would")


def pitch_switch(kind: str) -> Option | None:
    """The option that brings processed pitch, and the options of that, to this kind."""
    return {"kaldi": ADD_PITCH, "pitch": PROCESS_PITCH}.get(_MODULES.get(kind, ""))


def options(kind: str, given: Settings) -> Sequence[Option]:
    """A kind's own options, and those of the pitch if it is switched on."""
    if kind not in _MODULES:
        raise FrontendError(f"kind is {kind!r}, but must be one of {', '.join(_MODULES)}")
    own = import_module(f"frontend._plan.analyses.{_MODULES[kind]}").OPTIONS
    own = own[kind] if isinstance(own, dict) else own
    switch = pitch_switch(kind)
    if not switch or given.get(switch.name) is None or not switch.check(given[switch.name]):
        return own
    from frontend._plan.analyses import pitch as tracking
    from frontend._plan.post import pitch as processing

    return (*own, switch, *(() if kind == "pitch" else tracking.OWN_OPTIONS), *processing.OPTIONS)


def names(kind: str, given: Settings) -> list[str]:
    """Of those options, and of the switch even while it is off."""
    switch = pitch_switch(kind)
    return [option.name for option in (*options(kind, given), *([switch] if switch else []))]


def build(kind: str, settings: Settings) -> tuple[Analysis, Layout]:
    module = import_module(f"frontend._plan.analyses.{_MODULES[kind]}")
    serves_several = isinstance(module.OPTIONS, dict)
    return module.build(kind, settings) if serves_several else module.build(settings)
