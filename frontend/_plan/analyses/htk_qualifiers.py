"""HTK's steps on a whole file: energy normalisation, _Z, and the differences _D, _A and _T."""

import math

from frontend._options import Settings
from frontend._plan import Part
from frontend._plan.post import steps

_WINDOWS = ("deltawindow", "accwindow", "thirdwindow")


def normalise_energy(settings: Settings) -> Part:
    log_range = settings["silfloor"] * math.log(10) / 10
    return {"name": "htk-energy", "scale": settings["escale"], "range": log_range}


def remove_mean(columns: int) -> Part:
    """From the first columns only: the energy and the differences keep theirs."""
    return {"name": "cms", "columns": columns}


def differences(settings: Settings, stored: int, wanted: int) -> list[Part]:
    """Adds the orders from `stored` + 1 to `wanted`, each from the one before it."""
    added = []
    for order in range(stored, wanted):
        reach = settings[_WINDOWS[order]]
        ends_only = [-0.5 / reach, *[0.0] * (2 * reach - 1), 0.5 / reach]
        taps = ends_only if settings["simplediffs"] else steps.regression_taps(reach)
        added.append(steps.differences(taps, blocks=order + 1, plain_ends=settings["v1compat"]))
    return added
