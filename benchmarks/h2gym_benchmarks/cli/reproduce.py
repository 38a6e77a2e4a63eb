"""`h2gym reproduce`."""

from pathlib import Path
from typing import Annotated

import typer

from h2gym_benchmarks.cli import options


def reproduce(
    case: Annotated[
        str | None, typer.Argument(metavar="[CASE]", help="A case, a task, or 'all'.")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="Default: a new folder in h2gym-out.")] = None,
    jobs: options.Jobs = None,
    as_json: options.Json = False,
) -> None:
    """Run a published case study, and judge each figure against ours. With no CASE, list them."""
    import json

    from h2gym.system.workers import Executor
    from h2gym_benchmarks.cases import all_cases, record, select
    from h2gym_benchmarks.cli.terminal import note, show, stdout_to_stderr
    from h2gym_benchmarks.report.default_folder import output_folder
    from h2gym_benchmarks.report.table import Table

    if case is None:
        columns, rows = (
            ["case", "task", "summary"],
            [[c.name, c.task, c.summary] for c in all_cases()],
        )
        if as_json:
            print(json.dumps([dict(zip(columns, row, strict=True)) for row in rows], indent=1))
        else:
            notes = ["`h2gym reproduce CASE` runs one, and 'all' runs them all, in some minutes."]
            show(Table("Published cases", columns, rows, notes))
        return
    chosen = select(case)
    with output_folder(out, "reproduce", note) as folder, stdout_to_stderr():
        note(f"Running {', '.join(each.name for each in chosen)}")
        outcomes = record.run_cases(
            chosen, folder, Executor(jobs), lambda done: note(f"Finished {done.name}")
        )
    if as_json:
        print(record.as_json(outcomes))
    else:
        for table in record.tables(outcomes):
            show(table)
    note(f"The plots, verdicts.md and verdicts.json are in {folder}")
