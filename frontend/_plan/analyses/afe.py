"""The advanced front end of ETSI ES 202 050. cpp/afe has all its tables."""

from frontend._errors import FrontendError
from frontend._options import Option, Settings, by_name, flag, with_defaults
from frontend._plan import FEATURES, Analysis, Frames, Part
from frontend._plan.analyses import etsi, kaldi
from frontend._plan.post.steps import Layout

DROP_FRAMES = Option("drop_frames", bool, False, "With derivatives, keep only frames of speech")
OWN_OPTIONS = (
    *(by_name(etsi.OPTIONS)[name] for name in ("c0", "log_energy")),
    Option("speech_flag", bool, False, "Append a column that is 1 for speech, and else 0"),
    Option("derivatives", bool, False, "Give the server's 39 values, as derivCalc does"),
    DROP_FRAMES,
)
OPTIONS = (
    Option("sample_frequency", float, 16000.0, "8000 or 16000"),
    *(by_name(kaldi.FRAMING)[name] for name in ("allow_downsample", "allow_upsample")),
    *OWN_OPTIONS,
)
_MERGED_LEVEL = 12  # The column in which the server combines C0 and the log energy.


def build(settings: Settings) -> tuple[Analysis, Layout]:
    """The analysis only says where the frames lie, which is where ES 201 108 has them."""
    _check(settings)
    analysis, layout = etsi.build(with_defaults(etsi.OPTIONS, settings))
    if settings["derivatives"]:
        layout = Layout(_MERGED_LEVEL, [derivatives(drop_frames=settings["drop_frames"])])
    return analysis, layout


def derivatives(*, drop_frames: bool) -> Part:
    """To drop frames, the step takes the flags as a last column."""
    return {"name": "afe-derivatives", "drop_frames": drop_frames}


def in_place_of(plain: Frames, settings: Settings) -> Frames:
    columns = {name: settings[name] for name in ("c0", "log_energy")}
    columns["speech_flag"] = settings["speech_flag"] or settings["drop_frames"]
    method = plain.enhancement._replace(method="afe", parameters=columns)
    return Frames(plain.analysis, method, [FEATURES, {"name": "speech"}])


def _check(settings: Settings) -> None:
    if (rate := settings["sample_frequency"]) not in (8000, 16000):
        raise FrontendError(f"ETSI's advanced front end takes 8000 or 16000 Hz, not {rate:g}")
    if settings["drop_frames"] and not settings["derivatives"]:
        raise FrontendError(f"{flag('drop_frames')} needs {flag('derivatives', True)}")
    if settings["derivatives"] and not (settings["c0"] and settings["log_energy"]):
        raise FrontendError(f"{flag('derivatives')} needs both C0 and the log energy")
    if settings["speech_flag"] and (settings["derivatives"] or settings["post"]):
        raise FrontendError(
            f"{flag('speech_flag')} goes with neither {flag('derivatives')} nor {flag('post')}"
        )
