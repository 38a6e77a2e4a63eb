"""NREL's third typical meteorological years, and real years in the same format."""

import numpy as np

from h2gym.readers.checks import DAY_US, HOUR_US
from h2gym.readers.document import Document
from h2gym.readers.extract import without_footer
from h2gym.readers.layout import Layout, Sky
from h2gym.readers.options import Options
from h2gym.readers.stamps import Stamps, read_stamps
from h2gym.readers.statements import place, zone_at


def layout(document: Document, options: Options) -> Layout | None:
    """Stamps from 01:00 to 24:00 end their hour, on the standard time in the first line."""
    line = document.find(r"^\W*Date\W+MM\W+DD\W+YYYY\W+Time\W+HH\W+MM\W.*\bGHI\W+W")
    if line is None:
        return None
    notes: list[str] = []
    table = without_footer(document.table(line), 0, notes)
    wall_us = read_stamps(table, (0, 1), options.setting("time"), "mdy").wall_us
    # A spreadsheet may show 24:00 as 00:00, and leave the date as it was.
    wall_us = wall_us + DAY_US * (np.diff(wall_us, prepend=0) == HOUR_US - DAY_US)
    above = (document.cells(at, table.separator) for at in reversed(range(line)))
    site = next((cells for cells in above if any(cells)), [])
    hours, latitude, longitude = [*site, *[""] * 6][3:6]
    found = Layout("TMY3", table, Stamps.of(wall_us), {}, zone_at(hours), stamps="end", notes=notes)
    ghi, dni, dhi = (found.pick("W/m2", f"{name} (W/m^2)") for name in ("GHI", "DNI", "DHI"))
    found.sky = Sky(ghi, dni, dhi, found.pick("C", "Dry-bulb (C)"), place(latitude, longitude))
    found.take("irradiance_wm2", ghi)
    found.take("wind_speed_ms", found.pick("m/s", "Wspd (m/s)", height_m=10.0))
    found.missing_codes, found.incidental = (-9900.0,), ("wind_speed_ms",)
    found.mixed_years = "often"
    return found
