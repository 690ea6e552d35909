"""Turns the text of --post into the row steps of a plan. cpp/post/steps.cpp has their names."""

from array import array
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from frontend._errors import FrontendError
from frontend._options import Settings, flag
from frontend._options.post import MIXING_COLUMNS, delta_widths, parse
from frontend._plan import Part
from frontend._plan.post import trained

if TYPE_CHECKING:
    from frontend._plan.post.mapping import Mapping
    from frontend._plan.post.vts import Vts

    Step = Part | Vts  # The core runs all but that one.

_FROM_FILES: dict[str, Callable[[str], Part]] = {
    "stored-cms": partial(trained.cmvn, scales=False),
    "stored-cmvn": partial(trained.cmvn, scales=True),
    "transform": trained.transform,
}


class Layout(NamedTuple):
    """What an analysis brings to the steps."""

    level_column: int | None  # The energy, or else C0.
    own_steps: Sequence[Part] = ()  # These run first, and never pool by speaker.
    # HTK's _D, _A and _T, a step each. They stand in for a `deltas` step, or else follow own_steps.
    own_deltas: Sequence[Part] = ()
    has_deltas: bool = False  # Stored features may come with them.


def regression_taps(half_width: int) -> list[float]:
    """The slope of a line fitted to the rows either side."""
    offsets = range(-half_width, half_width + 1)
    scale = sum(j * j for j in offsets)
    return [j / scale for j in offsets]


def differences(*filters: list[float], blocks: int = 1, plain_ends: bool = False) -> Part:
    """Appends each filter's output for the last of the `blocks` that the columns make up."""
    taps = [{"taps": array("d", each)} for each in filters]
    return {"name": "differences", "filters": taps, "blocks": blocks, "plain_ends": plain_ends}


def htk_deltas(half_widths: Sequence[int]) -> list[Part]:
    """Each order is taken from the one below."""
    return [differences(regression_taps(w), blocks=n) for n, w in enumerate(half_widths, 1)]


def load_mapping(text: str) -> "Mapping | None":
    if path := dict(parse(text)).get("map"):
        from frontend._plan.post import mapping  # Most runs need none of its imports.

        return mapping.load(path)
    return None


def check_files(text: str) -> None:
    """For work that runs later: each must be there, and of its kind."""
    load_mapping(text)
    for name, path in parse(text):
        if name in _FROM_FILES:
            _FROM_FILES[name](path)


def up_to_deltas(settings: Settings, layout: Layout) -> list[Part]:
    """The analysis's own steps, and the deltas. This is what a mapping is trained on."""
    return [*layout.own_steps, *_deltas(settings, layout, len(layout.own_deltas) or 2)]


def build(settings: Settings, layout: Layout, mapping: "Mapping | None" = None) -> "list[Step]":
    """`settings` are the enhancement settings, with durations in frames."""
    wanted = parse(settings["post"])
    adds_deltas = "deltas" in dict(wanted)
    steps: list[Step] = [*layout.own_steps, *(() if adds_deltas else layout.own_deltas)]
    for position, (name, argument) in enumerate(wanted):
        if name in MIXING_COLUMNS:
            layout = layout._replace(level_column=None)
        if name == "deltas":
            steps += _deltas(settings, layout, argument)
        elif name == "arma":
            steps.append({"name": name, "order": argument})
        elif name == "splice":
            steps.append({"name": name, "reach": argument})
        elif name in _FROM_FILES:
            steps.append(_FROM_FILES[name](argument))
        elif mapping and name == "map":
            have_deltas = (layout.own_deltas or layout.has_deltas) and not adds_deltas
            needed = [] if have_deltas else [("deltas", len(layout.own_deltas) or 2)]
            if wanted[:position] != needed:
                raise FrontendError(
                    "a mapping takes the features and deltas: use "
                    f"{flag('post', 'deltas,map:' + argument)}"
                )
            if mapping.needs_noise:  # Each row is then followed by the noise's.
                steps = [{"name": "each-half", "steps": steps}]
            steps.append(mapping.step)
        else:
            steps.append(_normaliser(name, settings, layout))
    return steps


def _deltas(settings: Settings, layout: Layout, orders: int) -> Sequence[Part]:
    widths = delta_widths(settings)
    if layout.own_deltas and widths:
        raise FrontendError(
            f"{flag('delta_widths')} has no effect on a TARGETKIND with _D; set DELTAWINDOW"
        )
    if layout.own_deltas and orders != len(layout.own_deltas):
        raise FrontendError(
            f"{flag('post')} asks for deltas:{orders}, but TARGETKIND has {len(layout.own_deltas)}"
        )
    if layout.own_deltas or widths:
        return layout.own_deltas or htk_deltas(widths)
    # Kaldi's add-deltas takes every order from the original rows.
    filters = [regression_taps(2)]
    while len(filters) < orders:
        filters.append(np.convolve(filters[-1], filters[0]).tolist())
    return [differences(*filters)]


def _normaliser(name: str, settings: Settings, layout: Layout) -> Part:
    if name == "agn" and layout.level_column is None:
        raise FrontendError(
            f"{flag('post', 'agn')} needs an energy or C0 column, and these features have none"
        )
    return {
        "name": name,
        "column": layout.level_column,
        "window": settings.get("post_window"),
        "min_window": settings.get("post_min_window"),
        "pools": "post_window" not in settings,
    }
