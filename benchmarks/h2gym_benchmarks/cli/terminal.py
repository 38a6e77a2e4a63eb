"""Printing. Results go to standard output; progress and notes go to standard error."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout

from rich import box
from rich.console import Console
from rich.progress import Progress, TimeElapsedColumn
from rich.table import Table as RichTable
from rich.text import Text

from h2gym_benchmarks.report.table import Table, is_figure


def note(text: str) -> None:
    print(f"note: {text}", file=sys.stderr)


def width() -> int:
    """Of the terminal, or ample where the output goes to a file."""
    console = Console()
    return console.width if console.is_terminal else 180


def show(table: Table) -> None:
    """Print a table without ever cutting a figure short."""
    grid = RichTable(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_edge=False)
    for position, name in enumerate(table.columns):
        cells = [row[position] for row in table.rows]
        figures = all(map(is_figure, cells))
        widest = max(len(word) for text in (name, *cells) for word in (*text.split(), ""))
        grid.add_column(
            Text(name),
            justify="right" if figures else "left",
            min_width=max(widest, *map(len, cells), 0) if figures else widest,
            overflow="fold",
        )
    for row in table.rows:
        grid.add_row(*map(Text, row))
    console = Console(highlight=False, width=width())
    console.print(Text(f"\n{table.title}", style="bold"))
    console.print(grid, crop=False)
    for text in table.notes:
        console.print(Text(text, style="dim"))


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
