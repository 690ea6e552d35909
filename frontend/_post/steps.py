"""Turns the text of --post into steps."""

from typing import TYPE_CHECKING, Any, NamedTuple

from frontend._errors import FrontendError
from frontend._options import Option, Settings
from frontend._post.filters import Arma, Differences, kaldi_deltas, regression_taps
from frontend._post.normalisers import Agn, Cms, Heq, Mvn, Normaliser, Sliding
from frontend._post.streaming import Chain, Step

if TYPE_CHECKING:
    from frontend._post.mapping import Mapping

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


class Layout(NamedTuple):
    """What an analysis brings to the steps."""

    level_column: int | None  # The energy, or else C0.
    own_steps: tuple[Step, ...] = ()  # These run first.
    # HTK's _D, _A and _T. They take the place of a `deltas` step, or else follow own_steps.
    own_deltas: Step | None = None
    own_orders: int = 0
    has_deltas: bool = False  # Stored features may come with them.
    chosen_deltas: Step | None = None  # For a `deltas` step, in place of Kaldi's.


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
            raise FrontendError(f"--post has no step {item!r}; the steps are {', '.join(USAGE)}")
    names = [name for name, _ in steps]
    if names.count("deltas") > 1 or names.count("map") > 1:
        raise FrontendError("--post takes deltas and map once each; for more orders, use deltas:N")
    return steps


def delta_widths(settings: Settings) -> list[int]:
    if (text := settings.get("delta_widths")) is None:
        return []
    windows = [_DELTA_WIDTH.check(_DELTA_WIDTH.parse(part)) for part in text.split(",")]
    if len(windows) != (orders := dict(parse(settings["post"]))["deltas"]):
        raise FrontendError(f"--delta-widths needs a number for each of the {orders} orders")
    return windows


def with_chosen_deltas(layout: Layout, settings: Settings, columns: int) -> Layout:
    if not (windows := delta_widths(settings)):
        return layout
    if layout.own_deltas:
        raise FrontendError("--delta-widths has no effect on a TARGETKIND with _D; set DELTAWINDOW")
    orders = [Differences([regression_taps(window)], columns) for window in windows]
    return layout._replace(chosen_deltas=Chain(orders))


def load_mapping(text: str) -> "Mapping | None":
    if path := dict(parse(text)).get("map"):
        from frontend._post import mapping  # Most runs need none of its imports.

        return mapping.load(path)
    return None


def up_to_deltas(layout: Layout) -> Chain:
    """The analysis's own steps, and the deltas. This is what a mapping is trained on."""
    return Chain((*layout.own_steps, _deltas(layout, None)), pools=False)


def build(settings: Settings, layout: Layout, mapping: "Mapping | None" = None) -> Chain:
    """`settings` are the enhancement settings, with durations in frames."""
    wanted = parse(settings["post"])
    names = [name for name, _ in wanted]
    steps: list[Step] = [Chain(layout.own_steps, pools=False)] if layout.own_steps else []
    if layout.own_deltas and "deltas" not in names:
        steps.append(layout.own_deltas)
    for position, (name, argument) in enumerate(wanted):
        if name == "deltas":
            steps.append(_deltas(layout, argument))
        elif name == "arma":
            steps.append(Arma(argument))
        elif mapping and name == "map":
            have_deltas = (layout.own_deltas or layout.has_deltas) and "deltas" not in names
            if wanted[:position] != ([] if have_deltas else [("deltas", layout.own_orders or 2)]):
                raise FrontendError(
                    f"a mapping takes the features and deltas: use --post=deltas,map:{argument}"
                )
            if mapping.needs_noise:
                steps.clear()  # The intake has run them, on the features and on the noise.
            steps.append(mapping.step)
        elif "post_window" in settings:
            windows = settings["post_window"], settings["post_min_window"]
            steps.append(Sliding(_normaliser(name, layout), *windows))
        else:
            steps.append(_normaliser(name, layout))
    return Chain(steps)


def _deltas(layout: Layout, order: int | None) -> Step:
    if layout.own_deltas and order not in (None, layout.own_orders):
        raise FrontendError(
            f"--post asks for deltas:{order}, but TARGETKIND has {layout.own_orders}"
        )
    return layout.own_deltas or layout.chosen_deltas or kaldi_deltas(order or 2)


def _normaliser(name: str, layout: Layout) -> Normaliser:
    if name != "agn":
        return {"cms": Cms, "mvn": Mvn, "heq": Heq}[name]()
    if layout.level_column is None:
        raise FrontendError("--post=agn needs an energy or C0 column, and these features have none")
    return Agn(layout.level_column)
