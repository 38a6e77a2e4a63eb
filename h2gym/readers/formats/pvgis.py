"""PVGIS hourly series and typical meteorological years."""

from datetime import UTC

import numpy as np

from h2gym.readers.checks import DAY_US
from h2gym.readers.document import Document
from h2gym.readers.extract import without_footer
from h2gym.readers.headers import Pick
from h2gym.readers.layout import HORIZONTAL, Layout, position
from h2gym.readers.numbers import decimal_mark
from h2gym.readers.options import Options
from h2gym.readers.stamps import Stamps, in_utc, read_stamps

_TYPICAL_YEAR = np.datetime64("1990-01", "M")


def layout(document: Document, options: Options) -> Layout | None:
    """Times are UTC. Power is in W, and becomes a share of the nominal power stated above."""
    line = document.find(r"^\W*time(\(UTC\))?\W.*\b(G[bd]?\([ih]\)|H_sun)")
    if line is None:
        return None
    notes: list[str] = []
    table = without_footer(document.table(line), 0, notes)
    header = table.header
    # Without the lines above it or PVGIS's own stamps, the table may be on any clock.
    original = document.find(r"^\W*(Latitude \(decimal|\d{8}:\d{4})") is not None
    zone = UTC if original or "utc" in header[0].lower() else None
    found = Layout("PVGIS", table, (0,), {}, zone, incidental=("wind_speed_ms",), notes=notes)
    peak = document.value(r"Nominal power[^\n]*\(kWp\)\W*([0-9]+(?:[.,][0-9]+)?)", line)
    peak_kw = float((peak or "0").replace(",", "."))
    if (at := position(header, "P")) is not None:
        if peak_kw:
            found.picks["pv_cf"] = Pick(at, "W/kWp", per=peak_kw)
        else:
            found.picks["pv_kw"] = Pick(at, "W")
            notes.append("it does not state the nominal power, so P is the plant's own PV power.")
    parts = [at for name in ("Gb(i)", "Gd(i)", "Gr(i)") if (at := position(header, name))]
    if (at := position(header, "G(i)", "G(h)")) is not None:
        found.picks["irradiance_wm2"] = Pick(at, "W/m2")
        if position(header, "G(i)") is None:
            found.remarks["irradiance_wm2"] = HORIZONTAL
    elif len(parts) == 3:
        found.picks["irradiance_wm2"] = Pick(parts[0], "W/m2", plus=tuple(parts[1:]))
    if (at := position(header, "WS10m")) is not None:
        found.picks["wind_speed_ms"] = Pick(at, "m/s", height_m=10.0)
    found.decimal = decimal_mark(table, *(pick.at for pick in found.picks.values()))
    if zone and position(header, "G(h)") is not None:
        _make_typical(found, read_stamps(table, (0,), options.setting("time")))
    return found


def _make_typical(found: Layout, stamps: Stamps) -> None:
    """A typical year takes each month from another year. Put them all in one."""
    times = in_utc(stamps, UTC, found.notes).view("M8[us]")
    months = times.astype("M8[M]")
    since_us = (times - months).astype(np.int64)
    month_numbers = months.astype(np.int64) % 12
    real = (month_numbers != 1) | (since_us < 28 * DAY_US)
    starts_us = (_TYPICAL_YEAR + month_numbers).astype("M8[us]").astype(np.int64)
    found.table = found.table.rows(real)
    found.time = Stamps.of((starts_us + since_us)[real], offset_s=0)
    found.typical_year = True
    found.notes.append("its months come from different years, and are all dated 1990.")
