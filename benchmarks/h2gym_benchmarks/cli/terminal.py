"""Printing. Results go to standard output; progress and notes go to standard error."""

import os
import sys
import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Literal

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.progress import Progress, TimeElapsedColumn
from rich.table import Table as RichTable
from rich.text import Text

from h2gym_benchmarks.report.table import Table, is_figure

_GAP = 2
_HEADING_LINES = 3
_LONGEST_WHOLE = 36
"""A longer word, or name in the first column, may be broken over lines."""


def note(text: str) -> None:
    print(f"note: {text}", file=sys.stderr)


def width() -> int:
    """Of the terminal, or of `COLUMNS`; 80 where the output goes to a file."""
    console = Console()
    return console.width if console.is_terminal or "COLUMNS" in os.environ else 80


def say(text: str, style: str = "") -> None:
    """Print a paragraph. A long word, such as a path, stays whole."""
    lines = textwrap.fill(text, width(), break_long_words=False, break_on_hyphens=False)
    Console(highlight=False).print(Text(lines, style=style), soft_wrap=True)


def show(table: Table) -> None:
    """Print a table within the width, without ever cutting a figure short."""
    print()
    say(table.title, "bold")
    for number, part in enumerate(_parts(table, width())):
        grid = RichTable(box=box.SIMPLE_HEAD, padding=(0, 1, 0, 0), pad_edge=False, show_edge=False)
        for name, size, figures in zip(part.columns, *_fitted(part, width()), strict=True):
            side: Literal["right", "left"] = "right" if figures else "left"
            grid.add_column(Text(name), justify=side, width=size, overflow="fold")
        for row in part.rows:
            grid.add_row(*map(Text, row))
        print(end="\n" * (number > 0))
        Console(highlight=False, width=max(width(), _least_width(part)) + 1).print(grid)
    for text in table.notes:
        say(text, "dim")


def _parts(table: Table, room: int) -> Iterator[Table]:
    """The table without what is optional and does not fit, cut between columns if need be."""
    for name in table.optional:
        if _least_width(table) > room:
            table = table.without(name)
    places = [0]
    for place in range(1, len(table.columns)):
        if len(places) > 1 and _least_width(table.only([*places, place])) > room:
            yield table.only(places)
            places = [0]
        places.append(place)
    yield table.only(places)


def _sizes(table: Table) -> Iterator[tuple[int, int, bool]]:
    """Each column's least and natural width, and whether it holds figures, which never wrap."""
    for place, name in enumerate(table.columns):
        cells = [row[place] for row in table.rows]
        figures, longest = all(map(is_figure, cells)), max(map(cell_len, cells), default=0)
        words = (cell_len(word) for text in (name, *cells) for word in text.split())
        least = min(max(words, default=1), _LONGEST_WHOLE)
        if figures or (place == 0 and longest <= _LONGEST_WHOLE):
            least = max(least, longest)
        while len(textwrap.wrap(name, least, break_long_words=False)) > _HEADING_LINES:
            least += 1
        yield least, max(longest, cell_len(name), 1), figures


def _least_width(table: Table) -> int:
    return sum(least + _GAP for least, _, _ in _sizes(table)) - _GAP


def _fitted(table: Table, room: int) -> tuple[list[int], list[bool]]:
    """Each column's width, with the spare room given to the narrowest that still wrap."""
    sizes, natural, figures = map(list, zip(*_sizes(table), strict=True))
    for _ in range(room - _least_width(table)):
        wrapping = [place for place, size in enumerate(sizes) if size < natural[place]]
        if wrapping:
            sizes[min(wrapping, key=lambda place: (figures[place], sizes[place]))] += 1
    return sizes, figures


@contextmanager
def progress(label: str) -> Iterator[Callable[[float, float], None]]:
    """A progress bar, moved by calling the result with the work done and the total."""
    columns = (*Progress.get_default_columns(), TimeElapsedColumn())
    bar = Progress(*columns, console=Console(stderr=True), redirect_stdout=False)
    task = bar.add_task(label, total=None)

    def advance(done: float, total: float) -> None:
        bar.update(task, completed=done if total else 1, total=total or 1)
        bar.start()  # only now, so that bad input shows its message alone

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()


@contextmanager
def stdout_to_stderr() -> Iterator[None]:
    """Keep what policies, solvers and worker processes print out of the results."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)
