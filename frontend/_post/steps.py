"""Turns the text of --post into steps."""

from typing import NamedTuple

from frontend._errors import FrontendError
from frontend._options import Option, Settings
from frontend._post.filters import Arma, kaldi_deltas
from frontend._post.normalisers import Agn, Cms, Heq, Mvn, Normaliser, Sliding
from frontend._post.streaming import Chain, Step

USAGE = {
    "cms": "Subtract each column's mean",
    "mvn": "Subtract the mean and divide by the standard deviation",
    "heq": "Map each column by rank onto a unit Gaussian",
    "agn": "Subtract the maximum from the energy or C0",
    "arma[:M]": "Average M past outputs with the next M + 1 inputs; M is 2 by default",
    "deltas[:N]": "Append N orders of differences, as add-deltas; N is 2 by default",
}
NORMALISERS = ("cms", "mvn", "heq", "agn")
_ORDERS = {
    "arma": Option("post arma:M", int, 2, "", 1, 100),
    "deltas": Option("post deltas:N", int, 2, "", 1, 5),
}


class Layout(NamedTuple):
    """What an analysis brings to the steps."""

    level_column: int | None  # The energy, or else C0.
    own_steps: tuple[Step, ...] = ()  # These run first.
    # HTK's _D, _A and _T. They take the place of a `deltas` step, or else follow own_steps.
    own_deltas: Step | None = None
    own_orders: int = 0


def parse(text: str) -> list[tuple[str, int]]:
    """Each step's name and order."""
    steps = []
    for item in text.split(",") if text not in ("", "none") else ():
        name, colon, argument = item.strip().partition(":")
        if order := _ORDERS.get(name):
            steps.append((name, order.check(order.parse(argument)) if colon else order.default))
        elif name in NORMALISERS and not colon:
            steps.append((name, 0))
        else:
            raise FrontendError(f"--post has no step {item!r}; the steps are {', '.join(USAGE)}")
    if sum(name == "deltas" for name, _ in steps) > 1:
        raise FrontendError("--post takes deltas only once; for more orders, use deltas:N")
    return steps


def build(settings: Settings, layout: Layout) -> Chain:
    """`settings` are the enhancement settings, with durations in frames."""
    wanted = parse(settings["post"])
    steps: list[Step] = [Chain(layout.own_steps, pools=False)] if layout.own_steps else []
    if layout.own_deltas and all(name != "deltas" for name, _ in wanted):
        steps.append(layout.own_deltas)
    for name, order in wanted:
        if name == "deltas":
            if layout.own_deltas and order != layout.own_orders:
                raise FrontendError(
                    f"--post asks for deltas:{order}, but TARGETKIND has {layout.own_orders}"
                )
            steps.append(layout.own_deltas or kaldi_deltas(order))
        elif name == "arma":
            steps.append(Arma(order))
        elif "post_window" in settings:
            windows = settings["post_window"], settings["post_min_window"]
            steps.append(Sliding(_normaliser(name, layout), *windows))
        else:
            steps.append(_normaliser(name, layout))
    return Chain(steps)


def _normaliser(name: str, layout: Layout) -> Normaliser:
    if name != "agn":
        return {"cms": Cms, "mvn": Mvn, "heq": Heq}[name]()
    if layout.level_column is None:
        raise FrontendError("--post=agn needs an energy or C0 column, and these features have none")
    return Agn(layout.level_column)
