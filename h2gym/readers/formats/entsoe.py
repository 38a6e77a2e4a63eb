"""Exports of the ENTSO-E Transparency Platform: the old site's, the new site's and bulk files."""

import re
from dataclasses import replace

from h2gym.errors import DataError
from h2gym.readers.document import Document
from h2gym.readers.extract import without_footer
from h2gym.readers.formats.stacked import one_series
from h2gym.readers.headers import describe
from h2gym.readers.layout import Layout, position
from h2gym.readers.numbers import decimal_mark
from h2gym.readers.options import Options
from h2gym.readers.table import distinct, matches
from h2gym.readers.zones import european_zone, zone_in

_COLUMNS = {
    "price_eur_mwh": r"day-ahead( price)? ?([(\[].*)?$|price ?\[currency",
    "load_kw": "actual total load",
    "pv_kw": r"solar +- actual aggregated",
}
_LABELS = ("Area", "AreaDisplayName", "ContractType")


def layout(document: Document, options: Options) -> Layout | None:
    """Rows are intervals on the clock that the header names, with the day first."""
    line = document.find(
        r"(^|[,;\t])\W*MTU\b(?=.*(day-ahead|actual))|(day-ahead|actual).*[,;\t]\W*MTU\b"
        r"|^\W*Time \(.*Actual Total Load|DateTime ?\(UTC\).*Price ?\[Currency"
    )
    if line is None:
        return None
    table = document.table(line)
    header = table.header
    times = [at for at, name in enumerate(header) if re.match(r"mtu|time|datetime", name, re.I)]
    columns = {
        quantity: at
        for quantity, pattern in _COLUMNS.items()
        for at, name in reversed(list(enumerate(header)))
        if re.match(pattern, name, re.I)
    }
    if not times or not columns or not len(table.lines):
        return None
    notes: list[str] = []
    table = without_footer(table, times[0], notes)
    auction_at = position(header, "Sequence")
    if auction_at is not None and not options.columns.get("price_eur_mwh"):
        later = matches(table.column(auction_at), "[2-9]")
        if later.any() and not later.all():
            table = table.rows(~later)
            notes.append("it holds several auctions, of which sequence 1 is read.")
    names = (*_LABELS, "Sequence") if options.columns.get("price_eur_mwh") else _LABELS
    labels = [at for name in names if (at := position(header, name)) is not None]
    table, usual = one_series(
        table, min(columns.values()), labels, r"^(day ahead|(sequence )*1)$", options
    )
    # Generation files name their clock after each interval, and not in the header.
    clock = f"{header[times[0]]} {table.column(times[0])[0].as_py()}"
    zone = zone_in(header[times[0]]) or zone_in(clock) or european_zone(clock)
    found = Layout("ENTSO-E", table, (times[0],), {}, zone, date_order="dmy", notes=notes)
    found.picks = {quantity: describe(header[at], at, quantity) for quantity, at in columns.items()}
    found.decimal = decimal_mark(table, *columns.values())
    if usual:
        notes.append(f"it holds several series, of which {usual!r} is read.")
    price, currency_at = found.picks.get("price_eur_mwh"), position(header, "Currency")
    if price and currency_at is not None:
        priced = table.column(currency_at).filter(matches(table.column(price.at), r"\d"))
        currencies = [currency for currency in distinct(priced)[0] if currency]
        if len(currencies) > 1:
            raise DataError(
                f"it mixes prices in {' and '.join(currencies[:5])}. Keep one currency."
            )
        if currencies:
            found.picks["price_eur_mwh"] = replace(price, unit=f"{currencies[0]}/MWh")
    return found
