"""Pictures of mel spectrograms, on axes of seconds and hertz."""

import io
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from frontend._arrays import Doubles, Floats
from frontend._errors import FrontendError, require_extra
from frontend._formats.io.sink import write_whole
from frontend._plan import Analysis

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DECIBELS_PER_NEPER = 10 / np.log(10)
_TICKS_HZ = (250, 500, 1000, 2000, 4000, 7000, 14000)


class Panel(NamedTuple):
    title: str
    values: Floats | Doubles  # frames x rows
    unit: str
    limits: tuple[float, float]
    colours: str = "magma"
    row_label: str | None = None  # None if the rows are mel bands.


def new_figure(width: float, height: float) -> "Figure":
    require_extra("matplotlib", "plot")
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), dpi=110, layout="constrained")


def save(figure: "Figure", path: str) -> None:
    form = os.path.splitext(path)[1][1:].lower()
    if form not in ("png", "svg", "pdf"):
        raise FrontendError(f"{path}: the name must end in .png, .svg or .pdf")
    image = io.BytesIO()
    figure.savefig(image, format=form)
    write_whole(path, image.getvalue())


def draw_panels(
    panels: Sequence[Panel],
    analysis: Analysis,
    title: str,
    path: str,
    *,
    offset: float = 0,
    speech: Sequence[tuple[float, float]] = (),
) -> None:
    """`offset` is the time of the first sample, and `speech` are spans to mark, in seconds."""
    figure = new_figure(9, 0.6 + 1.55 * len(panels))
    figure.suptitle(title, parse_math=False)
    centres = analysis.filterbank.argmax(axis=1) * analysis.sample_frequency / analysis.fft_size
    ticks = [hertz for hertz in _TICKS_HZ if centres.min() <= hertz <= centres.max()]
    first_centre = (analysis.frame_length if analysis.snip_edges else analysis.frame_shift) / 2
    start = offset + (first_centre - analysis.frame_shift / 2) / analysis.sample_frequency

    all_axes = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    for axes, panel in zip(all_axes, panels, strict=True):
        frames, rows = panel.values.shape
        image = axes.imshow(
            panel.values.T,
            origin="lower",
            aspect="auto",
            interpolation="antialiased",
            extent=(start, start + frames * analysis.seconds_per_frame, -0.5, rows - 0.5),
            cmap=panel.colours,
            vmin=panel.limits[0],
            vmax=panel.limits[1],
        )
        for begins, ends in speech:
            axes.axvspan(begins, ends, ymin=0.96, color="limegreen", linewidth=0)
        axes.set_xlim(*image.get_extent()[:2])
        axes.set_title(panel.title, loc="left", fontsize=10, parse_math=False)
        axes.set_ylabel(panel.row_label or "Hz")
        if panel.row_label is None:
            axes.set_yticks(np.interp(ticks, centres, range(rows)), map(str, ticks), fontsize=8)
        figure.colorbar(image, ax=axes, label=panel.unit, pad=0.01, aspect=10)
    all_axes[-1].set_xlabel("seconds")
    save(figure, path)
