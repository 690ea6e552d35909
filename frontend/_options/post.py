"""The text of --post, which lists the steps on features."""

from collections.abc import Callable
from typing import Any

from frontend._errors import FrontendError
from frontend._options import Option, Settings, flag

USAGE = {
    "cms": "Subtract each column's mean",
    "mvn": "Subtract the mean and divide by the standard deviation",
    "heq": "Map each column by rank onto a unit Gaussian",
    "agn": "Subtract the maximum from the energy or C0",
    "arma[:M]": "Average M past outputs with the next M + 1 inputs; M is 2 by default",
    "deltas[:N]": "Append N orders of differences, as add-deltas; N is 2 by default",
    "map:FILE": "Apply a mapping from train-map, straight after deltas",
    "cms:STATS": "Subtract the stored means of compute-cmvn-stats, as apply-cmvn",
    "cmvn:STATS": "Also divide by the stored deviations, as apply-cmvn --norm-vars",
    "splice[:N]": "Join each frame with N on each side, as splice-feats; N is 4 by default",
    "transform:MATRIX": "Multiply by a linear or affine matrix, as transform-feats",
}
NORMALISERS = ("cms", "mvn", "heq", "agn")
_ORDERS = {
    "arma": Option("post arma:M", int, 2, "", 1, 100),
    "deltas": Option("post deltas:N", int, 2, "", 1, 5),
    "splice": Option("post splice:N", int, 4, "", 0, 100),
}
# The steps that name a file, and what `parse` calls each.
_READING = {"map": "map", "cms": "stored-cms", "cmvn": "stored-cmvn", "transform": "transform"}
MIXING_COLUMNS = ("splice", "transform")
_DELTA_WIDTH = Option("delta_widths", int, 2, "", 1, 1000)


def parse(text: str) -> list[tuple[str, Any]]:
    """Each step's name, and its order or file."""
    steps: list[tuple[str, Any]] = []
    for item in text.split(",") if text not in ("", "none") else ():
        name, colon, argument = item.strip().partition(":")
        if order := _ORDERS.get(name):
            steps.append((name, order.check(order.parse(argument)) if colon else order.default))
        elif name in NORMALISERS and not colon:
            steps.append((name, argument))
        elif name in _READING and argument:
            steps.append((_READING[name], argument))
        else:
            raise FrontendError(
                f"{flag('post')} has no step {item!r}; the steps are {', '.join(USAGE)}"
            )
    names = [name for name, _ in steps]
    if names.count("deltas") > 1 or names.count("map") > 1:
        raise FrontendError(
            f"{flag('post')} takes deltas and map once each; for more orders, use deltas:N"
        )
    return steps


def files(text: str) -> list[str]:
    return [path for name, path in parse(text) if name in _READING.values()]


def with_files(text: str, renamed: Callable[[str], str]) -> str:
    items = (item.strip().partition(":") for item in text.split(","))
    return ",".join(
        name + colon + (renamed(rest) if rest and name in _READING else rest)
        for name, colon, rest in items
    )


def orders(text: str) -> int | None:
    """How many blocks of differences the steps append; None if no columns keep their meaning."""
    steps = dict(parse(text))
    return None if steps.keys() & MIXING_COLUMNS else int(steps.get("deltas", 0))


def delta_widths(settings: Settings) -> list[int]:
    if (text := settings.get("delta_widths")) is None:
        return []
    windows = [_DELTA_WIDTH.check(_DELTA_WIDTH.parse(part)) for part in text.split(",")]
    if len(windows) != (count := dict(parse(settings["post"]))["deltas"]):
        raise FrontendError(f"{flag('delta_widths')} needs a number for each of the {count} orders")
    return windows
