"""The table of audio stages, in the order in which they run.

A stage is its class in cpp/audio/stages, its twin in tests/reference/stages, and one row here.
"""

from collections.abc import Callable
from typing import NamedTuple

from frontend._errors import FrontendError
from frontend._options import Settings, audio, enhancement
from frontend._options.methods import METHODS
from frontend._plan import (
    Analysis,
    Frames,
    Part,
    arrays,
    detection,
    networks,
    subband_rnn_bands,
    suppression,
)

_OFFSET_SECONDS = 0.1  # A cutoff of 1.6 Hz, which changes a deep voice by less than -30 dB.
_SILENCE_SECONDS = 0.01  # Longer than any flat top that clipping gives a voice.
_STEERING = {"preset": "voice", "keep_noise": 0}  # What tells a beamformer speech from noise.


class Request(NamedTuple):
    """What the stages are to do."""

    settings: Settings
    rate: float
    beamforms: bool = False
    voice: detection.Voice = None  # How the denoiser gives the probability of a voice.
    steers: bool = False  # The denoiser serves a beamformer.


def _steering(rate: float, voice: detection.Voice = None) -> list[Part]:
    return chosen(Request(enhancement.resolve(_STEERING), rate, voice=voice, steers=True))


def _align(request: Request) -> Part | None:
    if not request.beamforms:
        return None
    named = audio.microphones(request.settings)
    detector = [] if named else _steering(request.rate, "beside")
    return arrays.align(detector, named, request.rate)


def _dereverberate(request: Request) -> Part | None:
    if not request.settings.get("dereverb"):
        return None
    return arrays.dereverberate(request.settings, request.rate, beamforms=request.beamforms)


def _beamform(request: Request) -> Part | None:
    if not request.beamforms:
        return None
    return arrays.beamform(_steering(request.rate), request.rate)


def _pick_channel(request: Request) -> Part | None:
    channel = request.settings.get("channel")
    return None if channel in (None, audio.EACH) else {"channel": channel}


def _remove_offset(request: Request) -> Part | None:
    """The voice models are trained without one."""
    settings, rate = request.settings, request.rate
    if not (networks.hears_voice(settings) and settings["strength"]):
        return None
    return {"memory": round(_OFFSET_SECONDS * rate), "silence": round(_SILENCE_SECONDS * rate)}


def _denoise(request: Request) -> Part | None:
    settings = request.settings
    if settings["suppress"] not in METHODS:
        return None
    only_listens = request.voice == "alone"
    if networks.is_detector(settings) and not only_listens:
        raise FrontendError(f"{settings['learned_model']} is a speech detector, and cannot denoise")
    transform = networks.transform_for(settings["suppress"], request.rate)
    # Gains that follow the noise's peaks above 8 kHz would steer a beamformer at the noise.
    if request.steers or only_listens:
        transform = subband_rnn_bands.for_rate(request.rate, has_high_bands=False)
    method = suppression.for_method(settings | {"compression": "log"}, transform.analysis)
    outputs = [] if only_listens else [transform.audio_output()]
    if request.voice:
        outputs.append({"name": "voice"})
    frames = Frames(transform.analysis, method, outputs)
    is_linked = bool(request.voice) or settings.get("link_channels", False)
    return {**frames._asdict(), "link_channels": is_linked and settings.get("channel") is None}


def _mix_down(request: Request) -> Part | None:
    return {"rate": float(request.rate)} if request.settings.get("mono") else None


# Each gives its parameters, or None if it is off.
STAGES: dict[str, Callable[[Request], Part | None]] = {
    "align": _align,
    "dereverberate": _dereverberate,
    "beamform": _beamform,
    "pick-channel": _pick_channel,
    "remove-offset": _remove_offset,
    "denoise": _denoise,
    "mix-down": _mix_down,
}


def chosen(request: Request) -> list[Part]:
    built = {name: build(request) for name, build in STAGES.items()}
    return [{"name": name, **own} for name, own in built.items() if own is not None]


def with_track(request: Request, frames: Analysis | None = None) -> tuple[list[Part], Part | None]:
    """The stages, and the track of any voice that is asked for, on those frames or every 10 ms."""
    if not request.voice:
        return chosen(request), None
    if request.voice == "alone":
        request = request._replace(settings=networks.for_detecting(request.settings))
    grid = detection.grid_of(frames) if frames else detection.even_grid(request.rate)
    return chosen(request), detection.track(request.settings, request.rate, grid, request.voice)
