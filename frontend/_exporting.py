"""A plan as one file that the C library runs. cpp/exported_plan.h reads it."""

import math

from frontend import __version__
from frontend._audio_stream import AudioProcessor
from frontend._errors import FrontendError
from frontend._extractor import Extractor
from frontend._formats.kaldi.keys import to_bytes as text_bytes
from frontend._options import Settings, as_flags
from frontend._options.audio import microphones
from frontend._plan import Part, Plan, detection, make_engine, to_bytes
from frontend._plan.detection import Voice
from frontend._plan.pipeline import Use

USUAL_RATES = (16000, 8000, 11025, 12000, 22050, 24000, 32000, 44100, 48000)


def of_features(kind: str, extractor: Extractor, channel: int | None) -> bytes:
    """At its own rate, and at the usual ones that its options let it resample."""
    own, settings = extractor.sample_frequency, extractor.settings
    if not math.isclose(own, round(own)):
        raise FrontendError(f"a plan takes a whole number of samples a second, not {own:g}")
    if settings.get("dereverb"):  # It takes all the channels, and the first by default.
        channel = channel or 0
    voice: Voice = "alone" if kind == "vad" else "beside" if extractor._hears_voice else None

    def variant(rate: int) -> Part:
        use = Use(None if rate == round(own) else rate, channel, voice)
        return _variant(rate, extractor._pipeline.whole_plan(use), 1 / extractor.frame_shift)

    others = [
        rate
        for rate in USUAL_RATES
        if rate != round(own)
        and settings.get("allow_downsample" if rate > own else "allow_upsample")
    ]
    return _file(kind, settings | {"channel": channel}, list(map(variant, [round(own), *others])))


def of_audio(kind: str, processor: AudioProcessor, rate: int | None) -> bytes:
    """For that rate, or else for all the usual ones."""
    settings = processor.settings
    del settings["sample_frequency"]
    voice = processor._VOICE or ("beside" if processor._hears_voice else None)

    def variant(rate: int) -> Part:
        rows_per_second = settings.get("resample", rate)
        if voice == "alone":
            rows_per_second = detection.FRAMES_PER_SECOND
        return _variant(rate, processor._plan(rate, voice), rows_per_second)

    return _file(kind, settings, list(map(variant, [rate] if rate else USUAL_RATES)))


def _variant(rate: int, plan: Plan, rows_per_second: float) -> Part:
    make_engine(plan)  # A mistake should show now, and not on the device.
    return {"rate": rate, "rows_per_second": float(rows_per_second), "plan": plan}


def _file(kind: str, settings: Settings, variants: list[Part]) -> bytes:
    stated = as_flags({name: value for name, value in settings.items() if value != ""})
    words = {"kind": kind, "release": __version__, "settings": text_bytes(" ".join(stated))}
    named = [settings.get("channel"), *microphones(settings)]
    fewest_channels = max((c for c in named if isinstance(c, int)), default=0) + 1
    return to_bytes({**words, "fewest_channels": fewest_channels, "rates": variants})
