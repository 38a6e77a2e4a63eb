"""Read the values that a layout points to, as a plain series."""

from dataclasses import replace
from datetime import tzinfo

import numpy as np
import pandas as pd

from h2gym.errors import DataError
from h2gym.quantities import QUANTITIES, WIND_HEIGHT
from h2gym.readers.checks import HOUR_US, Floats, Ints, checked, utc_index
from h2gym.readers.headers import Pick, describe, is_plain
from h2gym.readers.layout import Layout
from h2gym.readers.numbers import numbers, without_codes
from h2gym.readers.options import Options
from h2gym.readers.samples import Samples
from h2gym.readers.stamps import Stamps, in_utc, read_stamps
from h2gym.readers.table import Table, matches
from h2gym.readers.units import UNITS, Unit, stated_unit, unit_of
from h2gym.readers.zones import NO_TIME


def extract(layout: Layout, options: Options) -> pd.DataFrame:
    """The series, with what was read in its `attrs`."""
    picks = _picks(layout, options)
    notes = layout.notes + [
        remark
        for q, remark in layout.remarks.items()
        if q in picks and picks[q] is layout.picks.get(q)
    ]
    table, stamps = layout.table, layout.time
    if not isinstance(stamps, Stamps):
        table = without_footer(table, stamps[0], notes)
        stamps = read_stamps(table, stamps, layout.date_order or options.setting("time"))
    zone = _zone(layout, stamps, table, options, notes)
    times_us = in_utc(stamps, zone, notes)
    stated = options.setting("decimal")
    decimal = layout.decimal or ({"point": ".", "comma": ","}[stated] if stated else None)
    taken = {at for pick in picks.values() for at in (pick.at, *pick.plus)}
    columns, units = {}, {}
    for quantity, pick in picks.items():
        units[quantity], unit = _unit(table.header[pick.at], quantity, pick, options, notes)
        highest = QUANTITIES[quantity].high * pick.per / unit.factor
        parts = [numbers(table, at, decimal, highest, taken) for at in (pick.at, *pick.plus)]
        values = np.sum([without_codes(part, layout.missing_codes) for part in parts], axis=0)
        if unit.amount:
            values = _rate(values, times_us, table.header[pick.at])
        with np.errstate(over="ignore"):
            columns[quantity] = values * unit.factor / pick.per
    if "wind_speed_ms" in picks and WIND_HEIGHT not in picks:
        height_m = _wind_height_m(layout, picks["wind_speed_ms"], options, notes)
        if height_m is not None:
            columns[WIND_HEIGHT] = np.full(len(times_us), height_m)
    real = times_us != NO_TIME
    filled = ~np.isnan([columns[quantity] for quantity in picks]).all(axis=0)
    if (impossible := filled & ~real).any():
        raise DataError(
            f"line {table.lines[impossible.argmax()]} has a time that does not exist in {zone}, "
            "where clocks change that day. If the file ignores summer time, give its fixed "
            "offset, as in --tz +01:00 (tz= in Python)."
        )
    frame = checked(
        pd.DataFrame({q: v[real] for q, v in columns.items()}, index=utc_index(times_us[real]))
    )
    if frame.empty:
        raise DataError("it has no rows of data.")
    if repeats := int(real.sum()) - len(frame):
        notes.append(f"{repeats:,} of its rows repeat an earlier one, and count once.")
    taken |= set() if isinstance(layout.time, Stamps) else set(layout.time)
    frame.attrs = {
        "format": layout.format,
        "clock": str(zone or "as stamped"),
        "columns": {
            quantity: " + ".join(table.header[at] for at in (pick.at, *pick.plus))
            for quantity, pick in picks.items()
        },
        "units": {
            q: text if picks[q].per == 1 else f"{text} of {picks[q].per:g}"
            for q, text in units.items()
        },
        "ignored": [name for at, name in enumerate(table.header) if name and at not in taken][:50],
        "typical_year": layout.typical_year,
        "incidental": [q for q in layout.incidental if q in picks and q not in options.columns],
        "stamped_at_end": [q for q in layout.stamped_at_end if q in picks],
        "notes": notes,
    }
    return frame


def without_footer(table: Table, time_at: int, notes: list[str]) -> Table:
    """The rows up to the last that has a time, leaving out totals and legends below."""
    timed = np.flatnonzero(matches(table.column(time_at), r"^-?\d|^\pL+\.?,? \d+\D.*\d{4}"))
    if not len(timed):
        raise DataError("it has no rows of data.")
    keep = np.arange(len(table.lines)) <= timed[-1]
    below = table.rows(~keep)
    for at in range(len(table.header)) if len(below.lines) else ():
        if matches(below.column(at), r"^[-+]?\d[\d.,]*$").any():
            notes.append(f"from line {below.lines[0]} on, rows have no time and are left out.")
            break
    return table.rows(keep)


def _picks(layout: Layout, options: Options) -> dict[str, Pick]:
    """The format's columns, overruled by the user's."""
    header, picks = layout.table.header, dict(layout.picks)
    for quantity in QUANTITIES:
        if options.columns.get(quantity) == "" and quantity in picks:
            del picks[quantity]
            options.used.add(f"--column {quantity}")
        at = options.choice(quantity, header)
        if at is None or (quantity in picks and picks[quantity].at == at):
            continue
        picks = {other: pick for other, pick in picks.items() if pick.at != at}
        pick = describe(header[at], at, quantity)
        same = next((p for p in layout.picks.values() if p.at == at), picks.get(quantity))
        if pick.unit is None and same and layout.units_required:
            pick = replace(pick, unit=same.unit)
        if pick.unit is None and not layout.units_required:
            pick = replace(pick, unit="")
        picks[quantity] = pick
    if not set(picks) - {WIND_HEIGHT}:
        names = ", ".join(repr(name) for name in header[:30] if name)
        raise DataError(
            f"no column holds a quantity that h2gym knows. The file has {names}. Name one with "
            f"--column QUANTITY=HEADER (columns= in Python), from: {', '.join(QUANTITIES)}."
        )
    return {quantity: picks[quantity] for quantity in QUANTITIES if quantity in picks}


def _zone(
    layout: Layout, stamps: Stamps, table: Table, options: Options, notes: list[str]
) -> tzinfo | None:
    bare = np.isnan(stamps.offsets_s)
    replaceable = layout.zone is None or (
        layout.zone_origin == "habit" and options.overrules("--tz")
    )
    if options.zone and bare.any() and replaceable:
        options.used.add("--tz")
        return options.zone
    if layout.zone_origin == "user" or str(options.zone) == str(layout.zone or "UTC"):
        options.used.add("--tz")
    if bare.any() and layout.zone is None:
        raise DataError(
            f"the time on line {table.lines[bare.argmax()]} has no time zone. State it, as in "
            "--tz UTC, --tz Europe/Madrid or --tz +01:00 (tz= in Python)."
        )
    return layout.zone if bare.any() else None


def _unit(
    header: str, quantity: str, pick: Pick, options: Options, notes: list[str]
) -> tuple[str, Unit]:
    """A column's unit, as text and as a size. An empty unit stands for the quantity's own."""
    own = unit_of(quantity, pick.unit) if pick.unit else None
    text = options.units.get(quantity, "")
    given = stated_unit(quantity, text) if text else None
    if given and (own in (None, given) or options.overrules(f"--unit {quantity}")):
        options.used.add(f"--unit {quantity}")
        if own not in (None, given):
            notes.append(
                f"{quantity} is read in {text} as asked, though the file says {pick.unit}."
            )
        return text, given
    if own and pick.unit:
        return (QUANTITIES[quantity].unit if own == Unit(1) else pick.unit), own
    if pick.unit == "" or (pick.unit is None and quantity in ("pv_cf", "wind_cf", "wave_period_s")):
        if quantity not in ("pv_cf", "wind_cf", "wave_period_s"):
            notes.append(f"{header!r} states no unit, and is taken as {QUANTITIES[quantity].unit}.")
        return QUANTITIES[quantity].unit, Unit(1)
    fault = f"is in {pick.unit!r}, which h2gym cannot convert" if pick.unit else "states no unit"
    rate = ", or a rate of exchange such as '0.23 EUR/MWh'" if "price" in quantity else ""
    raise DataError(
        f"column {header!r} {fault}. Give it with --unit {quantity}=UNIT (units= in Python), "
        f"such as {QUANTITIES[quantity].unit} or {_another(quantity)}{rate}. To leave the column "
        f"out, give --column {quantity}= with nothing after it."
    )


def _another(quantity: str) -> str:
    return next((text for text, unit in UNITS[quantity].items() if unit != Unit(1)), "sec")


def _rate(amounts: Floats, times_us: Ints, header: str) -> Floats:
    """Amounts per row (kWh) as rates per hour (kW)."""
    real = np.flatnonzero(times_us != NO_TIME)
    unique_us, firsts = np.unique(times_us[real], return_index=True)
    rows = Samples(header, unique_us, amounts[real[firsts]])
    rises = np.diff(rows.values[~np.isnan(rows.values)])
    if len(rises) > 24 and (rises >= 0).all() and (rises > 0).mean() > 0.25:
        raise DataError(
            f"column {header!r} only ever rises, like a meter's total. Give the amount in each "
            "interval, or the power."
        )
    if len(unique_us) < 2:
        raise DataError(
            f"column {header!r} holds amounts, and one row does not tell their interval."
        )
    if np.ptp(rows.steps_us) > 0.1 * rows.step_us:
        raise DataError(
            f"column {header!r} holds amounts, and the step changes within the file. Split it "
            "where the step changes, or give the power."
        )
    return amounts * (HOUR_US / rows.step_us)


def _wind_height_m(layout: Layout, pick: Pick, options: Options, notes: list[str]) -> float | None:
    given = options.wind_height_m
    if given is not None and (pick.height_m in (None, given) or options.overrules("--wind-height")):
        options.used.add("--wind-height")
        return given
    if pick.height_m is None and layout.usual_wind_height_m:
        notes.append(
            f"the anemometer's height is not in the file and is taken as "
            f"{layout.usual_wind_height_m:g} m; state it with --wind-height (wind_height_m=)."
        )
        return layout.usual_wind_height_m
    if pick.height_m is None and not is_plain(layout.table.header[pick.at], "wind_speed_ms"):
        notes.append("wind is taken to be at hub height; if it is not, give --wind-height.")
    return pick.height_m
