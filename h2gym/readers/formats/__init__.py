"""One module for each publisher's format, which declares its facts as a `Layout`.

A format with a head of its own has `layout(document, options)`. One that is an ordinary table
with known names has `of_table(table, options)`, and so is also read from Parquet or under a
title. Both give None for other files.
"""

from h2gym.readers.document import Document
from h2gym.readers.finding import table_in
from h2gym.readers.formats import (
    aemo,
    energinet,
    entsoe,
    entsoe_bulk,
    epw,
    era5,
    esios,
    nasa_power,
    ndbc,
    ninja,
    omie,
    openmeteo,
    ordinary,
    pjm,
    puertos,
    pvgis,
    pvsyst,
    sam_solar,
    sam_wind,
    tmy3,
    wind_toolkit,
)
from h2gym.readers.layout import Layout
from h2gym.readers.options import Options
from h2gym.readers.table import Table

_WITH_A_HEAD = (
    *(ndbc, puertos, openmeteo, omie, esios, entsoe, pvgis, pvsyst, ninja),
    *(epw, tmy3, nasa_power, wind_toolkit, sam_solar, sam_wind, aemo),
)
_WITH_KNOWN_NAMES = (aemo, energinet, entsoe_bulk, pjm, era5)


def recognise(document: Document, options: Options) -> Layout:
    """The layout of the first format that claims the document, or of an ordinary table."""
    for publisher in _WITH_A_HEAD:
        found: Layout | None = publisher.layout(document, options)
        if found:
            return found
    kind = "workbook" if document.worksheet else "table"
    return of_table(table_in(document, options), kind, options)


def of_table(table: Table, kind: str, options: Options) -> Layout:
    """The layout of the first format that knows the table's names, or of an ordinary `kind`."""
    for publisher in _WITH_KNOWN_NAMES if len(table.lines) else ():
        found: Layout | None = publisher.of_table(table, options)
        if found:
            return found
    return ordinary.of_table(table, kind, options)
