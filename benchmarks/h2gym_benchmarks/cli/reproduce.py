"""`h2gym reproduce`."""

from pathlib import Path
from typing import Annotated

import typer


def reproduce(
    case: Annotated[
        str | None, typer.Argument(metavar="[CASE]", help="A case, a task, or 'all'.")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="Default: a new folder in h2gym-out.")] = None,
) -> None:
    """Run a published case study and print its figures beside ours. With no CASE, list them."""
    from h2gym_benchmarks.cases import all_cases, select
    from h2gym_benchmarks.cli.terminal import note, show
    from h2gym_benchmarks.report.default_folder import output_folder
    from h2gym_benchmarks.report.table import Table

    if case is None:
        rows = [[c.name, c.task, c.summary] for c in all_cases()]
        notes = ["`h2gym reproduce CASE` runs one; a task's name or 'all' runs several."]
        show(Table("Published cases", ["case", "task", "what it repeats"], rows, notes))
        return
    chosen = select(case)
    tables: list[Table] = []
    try:
        with output_folder(out, "reproduce", note) as folder:
            for each in chosen:
                note(f"Running {each.name}: {each.summary}")
                tables += each.run(folder)
    finally:  # printing comes last, so that a closed pipe costs no file
        for table in tables:
            show(table)
    note(f"Plots are in {folder}")
