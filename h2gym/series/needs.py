"""Choose the columns that meet a plant's needs, or say what is missing."""

from collections.abc import Sequence
from difflib import get_close_matches

import numpy as np

import h2gym_data
from h2gym.errors import DataError
from h2gym.quantities import QUANTITIES, Need
from h2gym.readers.checks import HOUR_US
from h2gym.series.sources import Source

_USABLE_SHARE = 0.1
"""Extra columns that cover less of the hours than this are not worth losing the rest for."""


def column_for(source: Source, quantity: str) -> str | None:
    """The column of `source` that gives `quantity`, if it has any values."""
    for column in (quantity, "irradiance_wm2") if quantity == "pv_cf" else (quantity,):
        if column in source.frame and not np.isnan(source.frame[column].to_numpy()).all():
            return column
    return None


def suppliers(sources: Sequence[Source], quantity: str) -> list[tuple[Source, str]]:
    """The sources of `quantity` with their columns, leaving out those that are second best."""
    ranked: dict[tuple[bool, bool], list[tuple[Source, str]]] = {}
    for source in sources:
        if column := column_for(source, quantity):
            rank = (column in source.incidental, column != quantity)
            ranked.setdefault(rank, []).append((source, column))
    return ranked[min(ranked)] if ranked else []


def choose(sources: Sequence[Source], needs: Sequence[Need], notes: list[str]) -> list[str]:
    """The quantities of the best option that the sources offer for each need."""
    chosen: list[str] = []
    unmet = []
    for need in needs:
        offered = [o for o in need.options if all(suppliers(sources, q) for q in o)]
        usable = [o for o in offered if not any(_too_sparse(sources, o, p) for p in offered)]
        if usable:
            chosen += [quantity for quantity in usable[0] if quantity not in chosen]
            notes += _passed_over(sources, need, usable[0]) + _outranked(sources, need, usable[0])
        elif not need.optional:
            unmet.append(need)
        else:
            notes += _passed_over(sources, need, ())
    if unmet:
        raise DataError("\n".join(_missing(sources, need) for need in unmet))
    return chosen


def _hours(sources: Sequence[Source], quantity: str) -> int:
    total = 0
    for source, column in suppliers(sources, quantity):
        present = ~np.isnan(source.frame[column].to_numpy())
        if source.typical_year or present.all():
            return np.iinfo(np.int64).max
        total += 1 + int(np.count_nonzero(np.diff(source.frame.index.asi8[present] // HOUR_US)))
    return total


def _too_sparse(sources: Sequence[Source], option: Sequence[str], part: Sequence[str]) -> bool:
    """Whether the columns that `option` adds to its own `part` are nearly all gaps."""
    dated = not any(source.typical_year for source, _ in suppliers(sources, part[0]))
    if not (set(part) < set(option) and dated):
        return False
    spanned = sum(
        1 + (source.frame.index.asi8[-1] - source.frame.index.asi8[0]) // HOUR_US
        for source, _ in suppliers(sources, part[0])
    )
    base = min(spanned, *(_hours(sources, quantity) for quantity in part))
    return any(_hours(sources, q) < _USABLE_SHARE * base for q in option if q not in part)


def _passed_over(sources: Sequence[Source], need: Need, taken: tuple[str, ...]) -> list[str]:
    better = need.options[: need.options.index(taken)] if taken else need.options
    notes = []
    for option in better:
        extra = [quantity for quantity in option if quantity not in taken]
        if any(quantity in source.frame for quantity in extra for source in sources):
            lacking = [quantity for quantity in extra if not suppliers(sources, quantity)]
            outcome = f"only {' and '.join(taken)} is used" if taken else "the default is used"
            notes.append(f"The data has no usable {' or '.join(lacking or extra)}, so {outcome}.")
    return notes


def _outranked(sources: Sequence[Source], need: Need, taken: tuple[str, ...]) -> list[str]:
    """Notes on sources that would meet the need, had another not met it better."""
    used = [source for quantity in taken for source, _ in suppliers(sources, quantity)]
    notes = []
    for source in (source for source in sources if all(source is not other for other in used)):
        columns = [column_for(source, option[0]) for option in need.options]
        if offered := [column for column in columns if column and column not in source.incidental]:
            notes.append(f"{source.name}: {offered[0]} gives way to {taken[0]} in {used[0].name}.")
    return notes


def _missing(sources: Sequence[Source], need: Need) -> str:
    """The message for a need that no option meets."""
    minimal = [o for o in need.options if not any(set(p) < set(o) for p in need.options)]
    lacking = [[q for q in option if not suppliers(sources, q)] for option in minimal]
    wanted = [quantity for option in lacking for quantity in option]
    empty = [q for q in wanted if any(q in source.frame for source in sources)]
    main = (empty or wanted)[0]
    subject = sources[0].name if len(sources) == 1 else "The data"
    label = "wind" if "wind_speed_ms" in wanted and not empty else QUANTITIES[main].label
    text = f"{subject} has no {label}"
    text += f": its {main} column is empty." if empty else "."
    ways = [" with ".join(option) for option in minimal]
    ways += ["irradiance_wm2"] if "pv_cf" in wanted else []
    text += f" The plant needs {' or '.join(ways)}."
    unknown = [name for source in sources for name in source.unknown]
    close = [(q, name) for q in wanted for name in get_close_matches(q, unknown, n=1, cutoff=0.7)]
    if close:
        text += f" Is the column {close[0][1]!r} meant as {close[0][0]}?"
    text += f" Add a file that has it, or name its column with --column {main}=HEADER"
    for option in sorted(lacking, key=lambda option: main not in option):
        for name in h2gym_data.NAMES:
            if set(option) <= set(h2gym_data.load(name).columns):
                borrow = f"{name}:{','.join(option)}"
                return f"{text}, or take it from a bundled series by adding {borrow} to the data."
    return f"{text}."
