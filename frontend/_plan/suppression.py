"""Enhancement settings, as the core takes them."""

import math
from collections.abc import Iterable

from frontend._errors import FrontendError
from frontend._options import Option, Settings, flag
from frontend._options.enhancement import TRACKING, in_frames, resolve_tracker
from frontend._options.methods import METHODS
from frontend._plan import Analysis, Enhancement, Part, networks
from frontend._plan.analyses.resampling import read_at_rate


def for_method(settings: Settings, analysis: Analysis) -> Enhancement:
    if settings["compression"] == "power" and (not analysis.compress or analysis.lpc_order):
        raise FrontendError(
            f"{flag('compression', 'power')} replaces a logarithm, and these features have none"
        )
    method = METHODS.get(settings["suppress"])
    parameters = _parameters((*method.options, *TRACKING) if method else (), settings, analysis)
    if method and method.network:
        parameters |= networks.arrays(settings, analysis)
    return Enhancement(
        method=(method.network or settings["suppress"]) if method else "",
        strength=settings.get("strength", 1.0),
        log_gain_floor=settings.get("gain_floor_db", -math.inf) * math.log(10) / 10,
        keep_noise=settings.get("keep_noise", 0.0),
        power_exponent=settings.get("power_exponent", 0.0),
        seed=settings["seed"],
        parameters=parameters,
    )


def for_noise_output(tracker: Settings, tracks: str, analysis: Analysis) -> Part:
    """`tracks` is the quantity whose noise is followed, as in a method's row."""
    parameters = _parameters(TRACKING, resolve_tracker(tracker), analysis)
    return {"name": "noise", "tracks": tracks, **parameters}


def _parameters(options: Iterable[Option], settings: Settings, analysis: Analysis) -> Settings:
    """The core is not told the name of a file or table, only that there is one."""
    values = {
        o.name: o.names(settings[o.name]) or settings[o.name] for o in options if o.name in settings
    }
    values = in_frames(values, analysis.seconds_per_frame)
    if "noise_lead_in" in values:
        # Only frames that lie wholly within it count, but there is always the first.
        spare = round(values["noise_lead_in"] * analysis.sample_frequency) - analysis.frame_length
        values["noise_lead_in"] = 1 + max(0, spare // analysis.frame_shift)
        values["noise_start"] = "lead-in"
    elif "noise_sample" in values:
        values["noise_sample"] = read_at_rate(settings["noise_sample"], analysis.sample_frequency)
        values["noise_start"] = "sample"
    elif "quietest_fraction" in values:
        values["noise_start"] = "quietest"
    return values
