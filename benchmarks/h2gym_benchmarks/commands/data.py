"""`h2gym data`, and the data options that the other commands share."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    import pandas as pd

Tz = Annotated[str | None, typer.Option("--tz", help="Time zone of stamps that state none.")]
Column = Annotated[list[str] | None, typer.Option("--column", metavar="QUANTITY=HEADER")]
Unit = Annotated[list[str] | None, typer.Option("--unit", metavar="QUANTITY=UNIT")]
WindHeight = Annotated[float | None, typer.Option("--wind-height", metavar="METRES")]


def read_sources(
    files: list[str],
    tz: str | None,
    column: list[str] | None,
    unit: list[str] | None,
    wind_height: float | None,
) -> list[pd.DataFrame | str]:
    """The sources to align."""
    return list(files)


def data(files: list[str], out: Path | None = None) -> None:
    """Show what is read from data files."""
    from h2gym.series.sources import load_frame

    for file in files:
        typer.echo(load_frame(file).describe())
