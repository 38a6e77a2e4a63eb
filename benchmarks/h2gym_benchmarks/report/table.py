"""A table of text, ready for the terminal, Markdown or HTML."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median_low
from typing import Self


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()
    optional: Sequence[str] = ()
    """The columns to leave out, in this order, where there is too little room."""

    def only(self, places: Sequence[int]) -> Self:
        """With just the columns at these places."""
        rows = [[row[place] for place in places] for row in self.rows]
        return replace(self, columns=[self.columns[place] for place in places], rows=rows)

    def without(self, *names: str) -> Self:
        return self.only([place for place, name in enumerate(self.columns) if name not in names])

    def markdown(self) -> str:
        """The table and its notes, with every cell as plain text."""
        columns = zip(*self.rows, strict=True) if self.rows else [[""]] * len(self.columns)
        rule = ["--:" if all(map(is_figure, cells)) else "---" for cells in columns]
        lines = [map(escape, self.columns), rule, *(map(escape, row) for row in self.rows)]
        grid = "\n".join(f"| {' | '.join(line)} |" for line in lines)
        return "\n\n".join([grid, *map(escape, self.notes)]) + "\n"


def figure(value: float | None, digits: int = 3) -> str:
    """A number with at least `digits` significant digits and no exponent; a dash for none."""
    if value is None:
        return "-"
    if abs(value) < 5e-7:
        return "0"
    exponent = int(f"{value:.{digits - 1}e}".split("e")[1])
    return f"{value:,.{max(digits - 1 - exponent, 0)}f}"


def aligned(values: Sequence[float | None], digits: int = 3) -> list[str]:
    """Numbers with the same decimals, which give the typical one `digits` significant digits."""
    typical = median_low([abs(v) for v in values if v and abs(v) >= 5e-4] or [0])
    decimals = len(figure(typical, digits).partition(".")[2])
    return ["-" if value is None else f"{value:z,.{decimals}f}" for value in values]


def is_figure(text: str) -> bool:
    return bool(re.fullmatch(r"([-+\d.,%≤†‡§€() ]|to)*", text))


def escape(text: str) -> str:
    """Text that Markdown shows as it is."""
    text = " ".join(text.splitlines()).replace("&", "&amp;").replace("<", "&lt;")
    return re.sub(r"([\\`*\[\]|]|(?<!\w)_|_(?!\w))", r"\\\1", text)
