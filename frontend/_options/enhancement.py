"""The enhancement options, which are the same under every command, and how they combine."""

from collections.abc import Mapping

from frontend._errors import FrontendError
from frontend._options import Option, Settings, by_name, details, flag, pick, post, with_defaults
from frontend._options.methods import METHODS, TRACKERS
from frontend._options.presets import PRESETS, PURPOSES

PRESET = Option(
    "preset",
    str,
    None,
    "Suppress noise with a ready-made set of options",
    choices=tuple(PRESETS),
    purposes=PURPOSES,
)
SUPPRESS = Option("suppress", str, "none", "Noise suppression method", choices=("none", *METHODS))
_COMPRESSION = Option(
    "compression", str, "log", "What compresses the band powers", choices=("log", "power")
)
_POST = Option("post", str, "", f"Steps on the features, in order: {', '.join(post.USAGE)}")
_SEED = Option(
    "seed", int, 0, "With the key and the position, decides random numbers", 0, 2**63 - 1
)
_GENERAL = (PRESET, SUPPRESS, _COMPRESSION, _POST, _SEED)
_POWER = (Option("power_exponent", float, 1 / 15, "Exponent of --compression=power", 0.01, 1),)
_NOISE = Option(
    "noise", str, None, "Noise tracker, if not the method's own", choices=tuple(TRACKERS)
)
GAIN = (
    Option("strength", float, 1.0, "The gain is raised to this power; 0 is off", 0, 10),
    Option("gain_floor_db", float, None, "Least gain, in power", -300, 0),
    Option("keep_noise", float, None, "Mix this share of the input's amplitude back in", 0, 1),
)
_START = Option(
    "noise_start", str, "lead-in", "Where mcra and spp start", choices=("lead-in", "quietest")
)
_SAMPLE = Option(
    "noise_sample", str, None, "Start the tracker from this recording of the noise", reads="file"
)
_LEAD_IN = Option("noise_lead_in", float, 0.1, "Seconds of noise that open an utterance", 0, 10)
_QUIETEST = Option("quietest_fraction", float, 0.2, "Share of frames taken for noise", 0.001, 1)
_WINDOW = Option(
    "post_window", float, None, "Take statistics over this many past seconds", 0, 600, seconds=True
)
_MIN_WINDOW = Option(
    "post_min_window", float, 1.0, "Seconds that the first rows wait for", 0, 600, seconds=True
)
_UTT2SPK = Option(
    "post_utt2spk", str, None, "Pool statistics by speaker: a utt2spk file or table", reads="table"
)
_DELTA_WIDTHS = Option(
    "delta_widths", str, None, "Take deltas as HTK does, with these half-widths; Aurora's are 3,2"
)
DEREVERB = Option("dereverb", bool, None, "First remove late reverberation, using all channels")
DEREVERB_OPTIONS = (
    Option(
        "dereverb_taps", int, None, "Frames that predict it; by default 10, or 30 for mono", 1, 100
    ),
    Option("dereverb_delay", int, 3, "Frames of 8 ms since the last of those", 1, 100),
    Option("dereverb_iterations", int, 3, "Times that the speech's power is estimated", 1, 100),
    Option("dereverb_block", float, 16.0, "Seconds for each set of filters", 1, 120),
)
# Those that have no meaning for audio.
FOR_FEATURES = (_COMPRESSION, *_POWER, _POST, _WINDOW, _MIN_WINDOW, _UTT2SPK, _DELTA_WIDTHS)

COMMON = (
    *_GENERAL,
    *details(*_POWER),
    *GAIN,
    DEREVERB,
    *details(*DEREVERB_OPTIONS),
    _NOISE,
    _START,
    *details(_SAMPLE, _LEAD_IN, _QUIETEST, _WINDOW, _MIN_WINDOW, _UTT2SPK, _DELTA_WIDTHS),
)
_CONSTANTS = [o for table in (METHODS, TRACKERS) for row in table.values() for o in row.options]
_BY_NAME = by_name((*COMMON, *details(*_CONSTANTS)))
OPTIONS = tuple(_BY_NAME.values())
TRACKING = (
    _NOISE,
    _START,
    _SAMPLE,
    _LEAD_IN,
    _QUIETEST,
    *(o for t in TRACKERS.values() for o in t.options),
)


def resolve(given: Mapping[str, object]) -> Settings:
    """Every enhancement setting in force. Refuses an option that would have no effect."""
    explicit = pick(OPTIONS, given)
    chosen = _with_preset(explicit)
    settings = with_defaults(_GENERAL, chosen)
    if settings["compression"] == "power":
        settings |= with_defaults(_POWER, chosen)
    if chosen.get("dereverb"):
        settings |= with_defaults((DEREVERB, *DEREVERB_OPTIONS), chosen)
    if method := METHODS.get(settings["suppress"]):
        settings |= with_defaults((*GAIN, *method.options), chosen)
        if method.takes_tracker:
            settings["noise"] = chosen.get("noise", method.tracker)
    if settings.get("noise"):
        settings |= with_defaults(_tracker_options(settings["noise"], chosen), chosen)
    elif not method and "map" in dict(post.parse(settings["post"])):
        settings |= pick(TRACKING, explicit)  # To be checked against the mapping's own.
    if any(name in post.NORMALISERS for name, _ in post.parse(settings["post"])):
        scope = (_WINDOW, _MIN_WINDOW) if "post_window" in chosen else (_UTT2SPK,)
        settings |= with_defaults(scope, chosen)
    if "deltas" in dict(post.parse(settings["post"])):
        settings |= with_defaults((_DELTA_WIDTHS,), chosen)
        post.delta_widths(settings)

    if idle := explicit.keys() - settings.keys() - {DEREVERB.name}:
        raise FrontendError(f"{flag(min(idle))} has no effect here: {_when_used(min(idle))}")
    if method and method.check:
        method.check(settings)
    return {name: value for name, value in settings.items() if value is not None}


def resolve_tracker(given: Mapping[str, object]) -> Settings:
    """The settings of the tracker alone, which `given` must name."""
    chosen = pick(TRACKING, given)
    if "noise" not in chosen:
        raise FrontendError("the mapping names no noise tracker")
    return with_defaults((_NOISE, *_tracker_options(chosen["noise"], chosen)), chosen)


def without_suppression(settings: Settings) -> Settings:
    """The settings of the clean features that these aim at."""
    dropped = _BY_NAME.keys() - by_name((*FOR_FEATURES, _SEED)).keys()
    return {name: value for name, value in _with_preset(settings).items() if name not in dropped}


def _with_preset(given: Settings) -> Settings:
    preset = pick(OPTIONS, PRESETS.get(given.get("preset", ""), {}))
    if given.get("suppress", preset.get("suppress")) != preset.get("suppress"):
        preset.pop("learned_model", None)  # It is for the preset's own network.
    return preset | given


def _tracker_options(tracker: str, chosen: Settings) -> tuple[Option, ...]:
    constants = TRACKERS[tracker].options
    if tracker == "quietest":
        return (_QUIETEST,)
    if "noise_sample" in chosen:
        return (_SAMPLE, *constants)
    if tracker == "lead-in":
        return (_LEAD_IN,)
    return (_START, _QUIETEST if chosen.get("noise_start") == "quietest" else _LEAD_IN, *constants)


def _when_used(name: str) -> str:
    for option, table in (("suppress", METHODS), ("noise", TRACKERS)):
        if users := [key for key, row in table.items() if name in by_name(row.options)]:
            return f"it belongs to {flag(option, users[0])}" + "".join(f", {u}" for u in users[1:])
    statistics = f"it needs {flag('post')} with one of {', '.join(post.NORMALISERS)}"
    return {
        **dict.fromkeys(by_name(DEREVERB_OPTIONS), f"it needs {flag('dereverb', True)}"),
        "power_exponent": f"it needs {flag('compression', 'power')}",
        "noise": f"it needs a method that takes a tracker, such as {flag('suppress', 'mfcc-mmse')}",
        "noise_start": f"it needs {flag('noise', 'mcra')} or spp, without {flag('noise_sample')}",
        "noise_sample": "it needs a method with the tracker lead-in, mcra or spp",
        "noise_lead_in": "it needs a tracker that starts from the lead-in",
        "quietest_fraction": (
            f"it needs {flag('noise', 'quietest')} or {flag('noise_start', 'quietest')}"
        ),
        "post_window": statistics,
        "post_utt2spk": f"{statistics}, and no {flag('post_window')}",
        "post_min_window": f"it needs {flag('post_window')}",
        "delta_widths": f"it needs {flag('post')} with deltas",
    }.get(name, f"it needs a method, such as {flag('suppress', 'mfcc-mmse')}")


def in_frames(settings: Settings, seconds_per_frame: float) -> Settings:
    """The settings, with each duration as a number of frames."""
    return {
        name: max(1, round(value / seconds_per_frame)) if _BY_NAME[name].seconds else value
        for name, value in settings.items()
    }
