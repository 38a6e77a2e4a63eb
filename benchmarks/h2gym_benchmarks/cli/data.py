"""`h2gym data`, and the data options that the other commands share."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    import pandas as pd

_PANEL = "Reading data files"
Tz = Annotated[
    str | None,
    typer.Option(
        "--tz",
        metavar="ZONE",
        help="Time zone of stamps that state none: Europe/Madrid, UTC or +01:00.",
        rich_help_panel=_PANEL,
    ),
]
Column = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="QUANTITY=HEADER",
        help="The column that holds a quantity. Also time=HEADER and sheet=NAME. Repeatable.",
        rich_help_panel=_PANEL,
    ),
]
Unit = Annotated[
    list[str] | None,
    typer.Option(
        "--unit",
        metavar="QUANTITY=UNIT",
        help="A quantity's unit. Also time=dmy, time=mdy and decimal=comma. Repeatable.",
        rich_help_panel=_PANEL,
    ),
]
WindHeight = Annotated[
    float | None,
    typer.Option(
        "--wind-height",
        metavar="METRES",
        help="Height at which the wind was measured, where the file does not say.",
        rich_help_panel=_PANEL,
    ),
]


def _pairs(option: str, texts: list[str] | None) -> dict[str, str]:
    from h2gym.errors import DataError

    pairs: dict[str, str] = {}
    for text in texts or ():
        key, equals, value = (part.strip() for part in text.partition("="))
        if not equals:
            example = "wind_speed_ms=km/h" if option == "--unit" else "price_eur_mwh=Spot"
            raise DataError(
                f"{option} takes a quantity and a value, as in {example}, not {text!r}."
            )
        if pairs.setdefault(key, value) != value:
            raise DataError(f"{option} is given twice for {key}.")
    return pairs


def read_sources(
    files: list[str],
    tz: str | None,
    column: list[str] | None,
    unit: list[str] | None,
    wind_height: float | None,
) -> "list[pd.DataFrame | str]":
    """Read each file, and pass bundled names through.

    With several files, an option applies to those that it fits. One that fits none is an error.
    """
    from h2gym.readers.options import Options
    from h2gym.readers.read import read_path, read_series
    from h2gym.series.sources import check_exists, is_bundled, select, split_selection

    columns, units = _pairs("--column", column), _pairs("--unit", unit)
    options = Options.checked(tz, columns, units, wind_height)
    options.shared = True
    parts = [split_selection(str(file)) for file in files]
    alone = sum(not is_bundled(name) for name, _ in parts) == 1
    sources: list[pd.DataFrame | str] = []
    for file, (name, selection) in zip(files, parts, strict=True):
        if is_bundled(name):
            sources.append(file)
            continue
        check_exists(name)
        if alone:
            frame = read_series(
                name, tz=tz, columns=columns, units=units, wind_height_m=wind_height
            )
        else:
            frame = read_path(name, options)
        sources.append(select(frame, selection, name))
    if not alone:
        options.check_used()
    return sources


def data(
    files: Annotated[
        list[str],
        typer.Argument(metavar="FILE...", help="Data files, folders of them, or bundled series."),
    ],
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="FILE", help="Write what was read as one plain CSV."),
    ] = None,
    tz: Tz = None,
    column: Column = None,
    unit: Unit = None,
    wind_height: WindHeight = None,
) -> None:
    """Show what is read from data files, and write it as a plain CSV."""
    from h2gym.series.plain import plain_table, write_plain
    from h2gym.series.sources import load_frame
    from h2gym.series.summary import summary

    if out is not None:
        _check_not_an_input(out, files)
    frames = [load_frame(source) for source in read_sources(files, tz, column, unit, wind_height)]
    typer.echo("\n\n".join(summary(frame) for frame in frames))
    if out is not None:
        table, notes = plain_table(frames)
        write_plain(table, out)
        typer.echo("\n".join(["", *notes, f"Wrote {len(table):,} rows to {out}"]))


def _check_not_an_input(out: Path, files: list[str]) -> None:
    from h2gym.errors import DataError
    from h2gym.series.sources import split_selection

    for file in files:
        path = Path(os.path.expanduser(split_selection(file)[0]))  # noqa: PTH111
        if path.is_dir() and out.resolve().is_relative_to(path.resolve()):
            raise DataError(f"--out {out} is inside the input folder {path}. Choose another place.")
        members = path.rglob("*") if path.is_dir() else [path]
        if out.exists() and any(member.exists() and out.samefile(member) for member in members):
            raise DataError(f"--out {out} would overwrite the input {path}. Choose another name.")
