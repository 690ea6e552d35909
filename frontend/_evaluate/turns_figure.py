"""A picture of who speaks when."""

from frontend._errors import FrontendError
from frontend._evaluate.figures import new_figure, save
from frontend._formats import rttm


def draw(source: str, wanted: str | None, start: float, end: float | None, path: str) -> None:
    """A row for each talker of one recording, by default the first in the RTTM file."""
    labels = rttm.read(source)
    name = wanted or next(iter(labels), "")
    if not (turns := rttm.turns_of(labels, source, name) if labels else []):
        raise FrontendError(f"{source} has no turns to draw")
    end = max(turn.end for turn in turns) if end is None else end
    if start >= end:
        raise FrontendError(f"no time lies between {start:g} s and {end:g} s")
    talkers = list(dict.fromkeys(turn.talker for turn in turns))
    figure = new_figure(9, 1.2 + 0.35 * len(talkers))
    axes = figure.subplots()
    for row, talker in enumerate(talkers):
        bars = [(turn.start, turn.end - turn.start) for turn in turns if turn.talker == talker]
        axes.broken_barh(bars, (row - 0.4, 0.8), color=f"C{row}")
    axes.set_yticks(range(len(talkers)), map(_printable, talkers), parse_math=False)
    axes.set(xlim=(start, end), ylim=(len(talkers) - 0.5, -0.5), xlabel="seconds")
    axes.set_title(f"Who speaks when in {_printable(name)}", loc="left", parse_math=False)
    save(figure, path)


def _printable(name: str) -> str:
    return name.encode(errors="replace").decode()
