"""The enhancement options where the result is audio."""

import re
from collections.abc import Iterable, Mapping

from frontend import _limits
from frontend._errors import FrontendError
from frontend._options import Option, Settings, by_name, details, enhancement, flag, methods, pick
from frontend._options.methods import METHODS
from frontend._options.presets import PRESETS

DEFAULT_PRESET = "voice"

_FOR_FEATURES = by_name(enhancement.FOR_FEATURES).keys()
_PRESET = enhancement.PRESET._replace(
    choices=tuple(name for name, row in PRESETS.items() if _FOR_FEATURES.isdisjoint(row))
)
LINK = Option(
    "link_channels", bool, None, "Give channels with the same sound the same gains, as voice does"
)
MONO = Option("mono", bool, None, "Give one channel, with every voice in it")
CHANNEL = Option(
    "channel", int, None, "Keep only this channel, counted from 0", 0, _limits.CHANNELS
)
EACH = "each"
CHANNEL_OR_EACH = CHANNEL._replace(
    help="Hear only this channel, counted from 0, or `each` apart", keywords=(EACH,)
)
MICROPHONES = Option(
    "microphones", str, None, "Use just these channels, counted from 0, as in 1,2,3,4"
)
RESAMPLE = Option(
    "resample", int, None, "First bring it to this rate", _limits.LEAST_RATE, _limits.SAMPLE_RATE
)
_ALL = by_name((*enhancement.OPTIONS, _PRESET))
ENHANCEMENT = tuple(option for name, option in _ALL.items() if name not in _FOR_FEATURES)
_OF_DENOISER_ALONE = (MONO, CHANNEL, LINK)
OPTIONS = (*ENHANCEMENT, RESAMPLE, *_OF_DENOISER_ALONE)
FOR_ARRAYS = (*ENHANCEMENT, RESAMPLE, MICROPHONES)
ARRAY_DEFAULTS: Settings = {"dereverb": True, "dereverb_delay": 2}
# After a beamformer, unless a method is named. Whisper gained most with this much of the noise.
ARRAY_MASK: Settings = {"preset": "voice", "keep_noise": 0.35}

# Those that change the audio ahead of any analysis, and so reach pitch too.
_DEREVERB = (enhancement.DEREVERB, *details(*enhancement.DEREVERB_OPTIONS))
AHEAD_OPTIONS = (
    _PRESET,
    enhancement.SUPPRESS,
    *enhancement.GAIN,
    *_DEREVERB,
    *methods.AHEAD_OPTIONS,
)


def ahead_of_analysis(given: Settings) -> Settings:
    """Those of these enhancement options that change the audio itself, if any do."""
    on_audio, _ = methods.divide(enhancement.resolve(given))
    return pick(AHEAD_OPTIONS if on_audio["suppress"] in METHODS else _DEREVERB, given)


def resolve(given: Mapping[str, object]) -> Settings:
    """Every setting in force. With no method named, that is the default one."""
    given = pick(OPTIONS, given)
    if "preset" not in given and "suppress" not in given:
        given["preset"] = DEFAULT_PRESET
    if given.get("mono") and "channel" in given:
        raise FrontendError(
            f"{flag('mono')} keeps every channel's voice, so it excludes {flag('channel')}"
        )
    settings = enhancement.resolve(given)
    method = METHODS.get(settings["suppress"])
    if method and method.detector and method.detector.names(settings[method.detector.name]):
        raise FrontendError(
            f"{flag(method.detector.name)} cannot be a table here: audio has frames of its own"
        )
    settings |= pick(
        (RESAMPLE, *_OF_DENOISER_ALONE), PRESETS.get(settings.get("preset", ""), {}) | given
    )
    return {name: value for name, value in settings.items() if name not in _FOR_FEATURES}


def resolve_for_array(given: Mapping[str, object]) -> Settings:
    """Those of the stages on either side of a beamformer."""
    named = given.get("microphones")
    if isinstance(named, Iterable) and not isinstance(named, str):
        given = {**given, "microphones": ",".join(map(str, named))}
    given = pick(FOR_ARRAYS, given)
    defaults = dict(ARRAY_DEFAULTS)
    if "preset" not in given and "suppress" not in given:
        defaults |= ARRAY_MASK
    if not given.get("dereverb", True):
        del defaults["dereverb_delay"]
    settings = resolve(defaults | given)
    settings.pop(LINK.name, None)
    microphones(given)  # A bad list is refused now.
    return {"dereverb": False} | settings | pick([MICROPHONES], given)


def microphones(settings: Settings) -> list[int]:
    """The channels that are named, if any are."""
    if (text := settings.get("microphones")) is None:
        return []
    channels = [int(word) for word in text.split(",") if re.fullmatch(r" *[0-9]{1,3} *", word)]
    if len(set(channels)) != text.count(",") + 1:
        raise FrontendError(
            f"{flag('microphones')} is {text!r}, but must be different channels, as in 1,2,3,4"
        )
    return channels
