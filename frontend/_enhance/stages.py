"""The table of audio stages, in the order in which they run.

A stage is its class in cpp/audio/stages, its twin in tests/reference/stages, and one row here.
"""

from collections.abc import Callable

from frontend._enhance import arrays, methods, options, plan
from frontend._enhance.methods import METHODS
from frontend._options import Settings
from frontend._plan import Frames, Part

_OFFSET_SECONDS = 0.1  # A cutoff of 1.6 Hz, which changes a deep voice by less than -30 dB.
_SILENCE_SECONDS = 0.01  # Longer than any flat top that clipping gives a voice.
_STEERING = {"preset": "voice", "keep_noise": 0}  # What tells a beamformer speech from noise.


def _beamform(settings: Settings, rate: float) -> Part | None:
    if not settings.get("beamform"):
        return None
    return arrays.beamform(chosen(options.resolve(_STEERING), rate), rate)


def _pick_channel(settings: Settings, _rate: float) -> Part | None:
    return None if settings.get("channel") is None else {"channel": settings["channel"]}


def _remove_offset(settings: Settings, rate: float) -> Part | None:
    method = METHODS.get(settings["suppress"])
    if not (method and settings["strength"] and method.removes_offset(settings)):
        return None
    return {"memory": round(_OFFSET_SECONDS * rate), "silence": round(_SILENCE_SECONDS * rate)}


def _denoise(settings: Settings, rate: float) -> Part | None:
    if settings["suppress"] not in METHODS:
        return None
    transform = methods.transform_for(settings["suppress"], rate)
    enhancement = plan.for_method(settings | {"compression": "log"}, transform.analysis)
    outputs = [transform.audio_output(), *([{"name": "voice"}] if settings.get("listens") else [])]
    frames = Frames(transform.analysis, enhancement, outputs)
    return {**frames._asdict(), "link_channels": settings.get("link_channels", False)}


# Each takes the enhancement settings and the rate, and gives its parameters, or None if it is off.
STAGES: dict[str, Callable[[Settings, float], Part | None]] = {
    "dereverberate": arrays.dereverberate,
    "beamform": _beamform,
    "pick-channel": _pick_channel,
    "remove-offset": _remove_offset,
    "denoise": _denoise,
}


def chosen(settings: Settings, rate: float) -> list[Part]:
    built = {name: build(settings, rate) for name, build in STAGES.items()}
    return [{"name": name, **own} for name, own in built.items() if own is not None]
