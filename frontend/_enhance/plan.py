"""Enhancement settings, as the core takes them."""

import math
from collections.abc import Iterable

from frontend._analysis.resampling import read_at_rate
from frontend._enhance.methods import METHODS
from frontend._enhance.options import TRACKING, in_frames, resolve_tracker
from frontend._errors import FrontendError
from frontend._options import Option, Settings
from frontend._plan import Analysis, Enhancement, Parameters


def for_method(settings: Settings, analysis: Analysis) -> Enhancement:
    if settings["compression"] == "power" and (not analysis.compress or analysis.lpc_order):
        raise FrontendError(
            "--compression=power replaces a logarithm, and these features have none"
        )
    method = METHODS.get(settings["suppress"])
    parameters = _parameters((*method.options, *TRACKING) if method else (), settings, analysis)
    if method and method.arrays:
        parameters.arrays.update(method.arrays(settings, analysis))
    return Enhancement(
        method=settings["suppress"] if method else "",
        strength=settings.get("strength", 1.0),
        log_gain_floor=settings.get("gain_floor_db", -math.inf) * math.log(10) / 10,
        keep_noise=settings.get("keep_noise", 0.0),
        power_exponent=settings.get("power_exponent", 0.0),
        seed=settings["seed"],
        parameters=parameters,
    )


def for_noise_output(tracker: Settings, tracks: str, analysis: Analysis) -> Parameters:
    """`tracks` is the quantity whose noise is followed, as in a method's row."""
    parameters = _parameters(TRACKING, resolve_tracker(tracker), analysis)
    parameters.choices["tracks"] = tracks
    return parameters


def _parameters(options: Iterable[Option], settings: Settings, analysis: Analysis) -> Parameters:
    """The core is not told the name of a file or table, only that there is one."""
    values = {
        o.name: o.names(settings[o.name]) or settings[o.name] for o in options if o.name in settings
    }
    values = in_frames(values, analysis.seconds_per_frame)
    parameters = Parameters(
        numbers={name: float(v) for name, v in values.items() if not isinstance(v, str)},
        choices={name: v for name, v in values.items() if isinstance(v, str)},
        arrays={},
    )
    if "noise_lead_in" in values:
        # Only frames that lie wholly within it count, but there is always the first.
        spare = round(values["noise_lead_in"] * analysis.sample_frequency) - analysis.frame_length
        parameters.numbers["noise_lead_in"] = 1 + max(0, spare // analysis.frame_shift)
        parameters.choices["noise_start"] = "lead-in"
    elif "noise_sample" in values:
        sample = read_at_rate(settings["noise_sample"], analysis.sample_frequency)
        parameters.arrays["noise_sample"] = sample[None]
        parameters.choices["noise_start"] = "sample"
    elif "quietest_fraction" in values:
        parameters.choices["noise_start"] = "quietest"
    return parameters
