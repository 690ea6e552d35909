"""The text of --post, which lists the steps on features."""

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
}
NORMALISERS = ("cms", "mvn", "heq", "agn")
_ORDERS = {
    "arma": Option("post arma:M", int, 2, "", 1, 100),
    "deltas": Option("post deltas:N", int, 2, "", 1, 5),
}
_DELTA_WIDTH = Option("delta_widths", int, 2, "", 1, 1000)


def parse(text: str) -> list[tuple[str, Any]]:
    """Each step's name, and its order or file."""
    steps: list[tuple[str, Any]] = []
    for item in text.split(",") if text not in ("", "none") else ():
        name, colon, argument = item.strip().partition(":")
        if order := _ORDERS.get(name):
            steps.append((name, order.check(order.parse(argument)) if colon else order.default))
        elif (name in NORMALISERS and not colon) or (name == "map" and argument):
            steps.append((name, argument))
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


def delta_widths(settings: Settings) -> list[int]:
    if (text := settings.get("delta_widths")) is None:
        return []
    windows = [_DELTA_WIDTH.check(_DELTA_WIDTH.parse(part)) for part in text.split(",")]
    if len(windows) != (orders := dict(parse(settings["post"]))["deltas"]):
        raise FrontendError(
            f"{flag('delta_widths')} needs a number for each of the {orders} orders"
        )
    return windows
