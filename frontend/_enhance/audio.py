"""Audio in, audio out: the engine that denoises one channel."""

from collections.abc import Mapping

from frontend import _core
from frontend._enhance import options as enhancement
from frontend._enhance import plan, transform
from frontend._enhance.methods import METHODS, PRESETS
from frontend._errors import FrontendError
from frontend._options import Settings, flag, pick
from frontend._plan import make_engine

DEFAULT_PRESET = "gentle"


def _is_for_audio(name: str) -> bool:
    return not name.startswith(("post", "compression", "power_exponent", "delta_widths"))


_PRESET = enhancement.GENERAL[0]._replace(
    choices=tuple(name for name, row in PRESETS.items() if all(map(_is_for_audio, row)))
)
OPTIONS = (_PRESET, *(o for o in enhancement.OPTIONS[1:] if _is_for_audio(o.name)))

_AHEAD = {name: row for name, row in METHODS.items() if row.transform}
# Those of the methods that denoise the audio ahead of any analysis, and so of pitch too.
AHEAD_OPTIONS = (
    *(
        o
        for o in OPTIONS
        if o.name in ("preset", "suppress", "strength", "gain_floor_db", "keep_noise")
    ),
    *(option for row in _AHEAD.values() for option in row.options),
)


def ahead_of_analysis(given: Settings) -> Settings:
    """Those of these enhancement options that change the audio itself, if any do."""
    settings = enhancement.resolve(given)
    return pick(AHEAD_OPTIONS, given) if settings["suppress"] in _AHEAD else {}


def resolve(given: Mapping[str, object]) -> Settings:
    """Every setting in force. With no method named, that is the default one."""
    given = {name: value for name, value in given.items() if value is not None}
    if "preset" in given:
        _PRESET.check(given["preset"])
    elif "suppress" not in given:
        given["preset"] = DEFAULT_PRESET
    settings = enhancement.resolve(given)
    method = METHODS.get(settings["suppress"])
    if method and method.detector and method.detector.names(settings[method.detector.name]):
        raise FrontendError(
            f"{flag(method.detector.name)} cannot be a table here: audio has frames of its own"
        )
    return {name: value for name, value in settings.items() if _is_for_audio(name)}


class AudioEngine:
    """Its streams fill the output "audio", on the 16-bit scale."""

    def __init__(self, settings: Settings, rate: float) -> None:
        method = METHODS.get(settings["suppress"])
        on_bands = method and method.tracks != "bins"
        usual = transform.per_mel_band if on_bands else transform.per_bin
        chosen = ((method and method.transform) or usual)(rate)
        self._analysis = chosen.analysis
        self._engine = make_engine(
            chosen.analysis,
            plan.for_method(settings | {"compression": "log"}, chosen.analysis),
            {"audio": chosen.for_audio_output()},
        )
        self.open = self._engine.open

    @property
    def delay(self) -> int | None:
        """The most samples by which the output lags; None if until the end."""
        if self._engine.delay == _core.WHOLE_UTTERANCE:
            return None
        return self._analysis.frame_length - 1 + self._engine.delay * self._analysis.frame_shift
