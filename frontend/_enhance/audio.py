"""The enhancement options where the result is audio."""

from collections.abc import Mapping

from frontend import _core
from frontend._enhance import methods, released, stages
from frontend._enhance import options as enhancement
from frontend._enhance.methods import METHODS, PRESETS
from frontend._errors import FrontendError
from frontend._options import Option, Settings, by_name, details, flag, pick
from frontend._plan import Plan, make_engine

DEFAULT_PRESET = "gentle"

_FOR_FEATURES = by_name(enhancement.FOR_FEATURES).keys()
_PRESET = enhancement.PRESET._replace(
    choices=tuple(name for name, row in PRESETS.items() if _FOR_FEATURES.isdisjoint(row))
)
_LINK = Option("link_channels", bool, None, "Give all channels the same gains, as voice does")
_ALL = by_name((*enhancement.OPTIONS, _PRESET, _LINK))
OPTIONS = tuple(option for name, option in _ALL.items() if name not in _FOR_FEATURES)

# Those that change the audio ahead of any analysis, and so reach pitch too.
AHEAD_OPTIONS = (
    _PRESET,
    enhancement.SUPPRESS,
    *enhancement.GAIN,
    *methods.AHEAD_OPTIONS,
    *details(*released.MODEL_FLAGS),
)


def ahead_of_analysis(given: Settings) -> Settings:
    """Those of these enhancement options that change the audio itself, if any do."""
    on_audio, _ = methods.divide(enhancement.resolve(given))
    return pick(AHEAD_OPTIONS, given) if on_audio["suppress"] in METHODS else {}


def resolve(given: Mapping[str, object]) -> Settings:
    """Every setting in force. With no method named, that is the default one."""
    given = pick(OPTIONS, given)
    if "preset" not in given and "suppress" not in given:
        given["preset"] = DEFAULT_PRESET
    settings = enhancement.resolve(given)
    method = METHODS.get(settings["suppress"])
    if method and method.detector and method.detector.names(settings[method.detector.name]):
        raise FrontendError(
            f"{flag(method.detector.name)} cannot be a table here: audio has frames of its own"
        )
    settings |= pick([_LINK], PRESETS.get(settings.get("preset", ""), {}) | given)
    return {name: value for name, value in settings.items() if name not in _FOR_FEATURES}


def engine(settings: Settings, rate: float) -> _core.Engine:
    """Its streams take samples x channels, and fill the output "audio" on the 16-bit scale."""
    return make_engine(Plan(stages.chosen(settings, rate)))
