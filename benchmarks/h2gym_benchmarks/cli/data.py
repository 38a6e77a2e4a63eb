"""`h2gym data`."""

from pathlib import Path
from typing import Annotated

import typer

from h2gym_benchmarks.cli import options


@options.reads_data
def data(
    files: Annotated[
        list[str],
        typer.Argument(metavar="FILE...", help="Data files, folders of them, or bundled series."),
    ],
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="FILE", help="Write what was read as one plain CSV."),
    ] = None,
    reading: options.Reading = options.AS_STATED,
) -> None:
    """Show what is read from data files, and write it as a plain CSV."""
    from h2gym.series.plain import plain_table, write_plain
    from h2gym.series.sources import load_frame
    from h2gym.series.summary import summary
    from h2gym.series.user_files import check_not_an_input

    if out is not None:
        check_not_an_input(out, files)
    sources = reading.read(files)
    frames = [load_frame(source) for source in sources]
    lines = ["\n\n".join(summary(frame) for frame in frames)]
    if out is not None:
        table, notes = plain_table(frames)
        write_plain(table, out)
        lines += ["", *notes, f"Wrote {len(table):,} rows to {out}"]
    typer.echo("\n".join(lines))
