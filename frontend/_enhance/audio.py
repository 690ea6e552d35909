"""The enhancement options where the result is audio."""

from collections.abc import Mapping

from frontend import _core, _limits
from frontend._analysis.resampling import resampler
from frontend._enhance import arrays, detection, methods, released, stages
from frontend._enhance import options as enhancement
from frontend._enhance.methods import METHODS, PRESETS
from frontend._enhance.transform import LEAST_RATE
from frontend._errors import FrontendError
from frontend._kaldi.keys import to_bytes
from frontend._options import Option, Settings, by_name, details, flag, pick
from frontend._plan import Plan, make_engine

DEFAULT_PRESET = "gentle"

_FOR_FEATURES = by_name(enhancement.FOR_FEATURES).keys()
_PRESET = enhancement.PRESET._replace(
    choices=tuple(name for name, row in PRESETS.items() if _FOR_FEATURES.isdisjoint(row))
)
LINK = Option("link_channels", bool, None, "Give all channels the same gains, as voice does")
_ALL = by_name((*enhancement.OPTIONS, _PRESET, LINK))
OPTIONS = tuple(option for name, option in _ALL.items() if name not in _FOR_FEATURES)

CHANNEL = Option(
    "channel", int, None, "Keep only this channel, counted from 0", 0, _limits.CHANNELS
)
RESAMPLE = Option(
    "resample", int, None, "First bring it to this rate", LEAST_RATE, _limits.SAMPLE_RATE
)
SHAPING = (CHANNEL, RESAMPLE)  # Only the commands take these, since Denoiser keeps the shape.
FOR_ARRAYS = tuple(option for option in OPTIONS if option is not LINK)
ARRAY_DEFAULTS: Settings = {"dereverb": True, "dereverb_delay": 2}
# After a beamformer, unless a method is named. Whisper gained most with this much of the noise.
ARRAY_MASK: Settings = {"preset": "voice", "keep_noise": 0.35}
BEAMFORMS = {"beamform": True}  # The command sets this, and no option does.

# Those that change the audio ahead of any analysis, and so reach pitch too.
_DEREVERB = (arrays.DEREVERB, *details(*arrays.DEREVERB_OPTIONS))
AHEAD_OPTIONS = (
    _PRESET,
    enhancement.SUPPRESS,
    *enhancement.GAIN,
    *_DEREVERB,
    *methods.AHEAD_OPTIONS,
    *details(*released.MODEL_FLAGS),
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
    settings = enhancement.resolve(given)
    method = METHODS.get(settings["suppress"])
    if method and method.detector and method.detector.names(settings[method.detector.name]):
        raise FrontendError(
            f"{flag(method.detector.name)} cannot be a table here: audio has frames of its own"
        )
    settings |= pick([LINK], PRESETS.get(settings.get("preset", ""), {}) | given)
    return {name: value for name, value in settings.items() if name not in _FOR_FEATURES}


def resolve_for_array(given: Mapping[str, object]) -> Settings:
    """Those of the stages on either side of a beamformer."""
    given = pick(FOR_ARRAYS, given)
    defaults = dict(ARRAY_DEFAULTS)
    if "preset" not in given and "suppress" not in given:
        defaults |= ARRAY_MASK
    if not given.get("dereverb", True):
        del defaults["dereverb_delay"]
    settings = resolve(defaults | given)
    settings.pop(LINK.name, None)
    return {"dereverb": False} | settings


def plan(settings: Settings, rate: float) -> Plan:
    """Its streams take samples x channels, and fill the output "audio" on the 16-bit scale."""
    own = settings.get("resample", rate)
    if own == rate:
        return Plan(stages.chosen(settings, rate))
    return Plan([resampler(rate, own, for_listening=True), *stages.chosen(settings, own)])


def listening_plan(settings: Settings, rate: float, **track: bool) -> Plan:
    """It also fills the output "voice", every 10 ms."""
    own = settings.get("resample", rate)
    voice = detection.track(settings, own, detection.even_grid(own), **track)
    return plan(settings | detection.LISTENS, rate)._replace(voice=voice)


def detecting_plan(settings: Settings, rate: float) -> Plan:
    return listening_plan(settings, rate, alone=True)


def engine(settings: Settings, rate: float) -> _core.Engine:
    return make_engine(plan(settings, rate))


def open_stream(
    engine: _core.Engine, rate: float, key: str, channels: int, *, same_length: bool = False
) -> _core.Stream:
    if channels * rate > _limits.DENOISED_PER_SECOND:
        raise FrontendError(
            f"{channels} channels at {rate:.0f} Hz are too many to denoise "
            f"at once; the limit is {_limits.DENOISED_PER_SECOND} samples a second in all"
        )
    return engine.open(to_bytes(key), channels, None, same_length)
