"""What a format knows about a file, before any value is read."""

from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Literal

from h2gym.readers.headers import Pick
from h2gym.readers.stamps import Stamps
from h2gym.readers.table import Table
from h2gym.readers.units import words

MEAN_PERIOD = "it has no peak wave period, so the shorter mean period stands in."
HORIZONTAL = "its irradiance is on the horizontal, which tilted panels exceed in winter."


@dataclass
class Layout:
    """Where a table keeps its times and quantities, and the conventions that it follows."""

    format: str
    table: Table
    time: tuple[int, ...] | Stamps
    """The time columns, or the stamps if the format has read them itself."""
    picks: dict[str, Pick]
    zone: tzinfo | None = None
    zone_origin: Literal["file", "habit", "user"] = "file"
    """Where `zone` comes from. The user's zone replaces one that is only the format's habit."""
    date_order: str | None = None
    decimal: str | None = None
    missing_codes: tuple[float, ...] = ()
    usual_wind_height_m: float | None = None
    """The height to assume where neither the file nor the user states one."""
    units_required: bool = False
    """Whether a column that the user names must have its unit stated too."""
    typical_year: bool = False
    incidental: tuple[str, ...] = ()
    """Quantities that the file has only in passing, such as the wind that cools PV panels."""
    stamped_at_end: tuple[str, ...] = ()
    """Quantities that are means over the interval before their stamp."""
    notes: list[str] = field(default_factory=list)
    remarks: dict[str, str] = field(default_factory=dict)
    """Notes that hold only while the format's own pick for a quantity stands."""


def position(header: list[str], *names: str) -> int | None:
    """The column of the first of `names` that a header has, in any letter case or spacing."""
    spelt = [words(name) for name in header]
    return next((spelt.index(name) for name in map(words, names) if name in spelt), None)
