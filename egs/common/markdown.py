"""Markdown tables."""

from collections.abc import Iterable, Sequence


def table(headings: Sequence[object], rows: Iterable[Sequence[object]], decimals: int = 1) -> str:
    def cell(value: object) -> str:
        text = f"{value:.{decimals}f}" if isinstance(value, float) else str(value)
        return " ".join(text.split()).replace("|", "\\|").replace("<", "&lt;")

    lines = (headings, ["---"] * len(headings), *rows)
    return "\n".join(f"| {' | '.join(map(cell, line))} |" for line in lines)
