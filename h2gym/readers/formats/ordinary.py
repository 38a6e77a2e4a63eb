"""Any table with a header and a time column."""

import re

from h2gym.errors import DataError
from h2gym.quantities import QUANTITIES
from h2gym.readers import headers
from h2gym.readers.dates import DATE
from h2gym.readers.document import SEPARATORS, Document, is_number, split
from h2gym.readers.layout import Layout
from h2gym.readers.options import Options, several_columns
from h2gym.readers.table import Table
from h2gym.readers.time_columns import is_time_name, time_columns
from h2gym.readers.units import is_unit, words
from h2gym.readers.zones import european_zone, zone_in

_END = r"\b(end|ending|fin|ende|bis|to|until|hasta)\b"
_STAMP = re.compile(rf"{DATE}(?:[\d\s:.,+()/–−-]|[a-z]{{1,4}}(?![a-z]))*$", re.I)


def layout(document: Document, options: Options) -> Layout:
    """Find the table below any title, with the row of units that may follow its header."""
    found = _first_row(document)
    if found is None:
        raise DataError(
            "it has no rows of data: h2gym looks for a header above rows that each have a time "
            "and a number."
        )
    separator, first = found
    above = {at: split(document.head[at], separator) for at in range(first)}
    texts = [at for at, cells in above.items() if _is_header(cells)][-4:]
    if not texts:
        raise DataError("it has no header. Add a first row that names the columns.")
    line = max(texts, key=lambda at: (_header_score(above[at], options), at))
    header, start = above[line], line + 1
    header[0] = header[0].lstrip("# ")
    if separator == " " and not header[0] and document.head[line].lstrip().startswith("#"):
        header = header[1:]
    for at in range(line + 1, first):
        if any(_is_stamp(cell) or is_number(cell) for cell in above[at]):
            break
        start = at + 1
        for column, cell in enumerate(above[at][: len(header)]):
            if is_unit(cell) or zone_in(cell):
                header[column] += f" [{cell.strip('()[]')}]"
    table = document.table(line, header=header, start=start, separator=separator)
    return of_table(table, "workbook" if document.worksheet else "table", options)


def has_table(document: Document) -> bool:
    """Whether a sheet has at least two rows of times and numbers."""
    return sum(_is_data(split(line, "\t")) for line in document.head) > 1


def of_table(table: Table, kind: str, options: Options) -> Layout:
    """Recognise a table's columns by their names."""
    if not len(table.lines):
        raise DataError("it has no rows of data.")
    time = time_columns(table, options)
    label = " ".join(table.header[at] for at in time)
    found = Layout(kind, table, time, {}, zone=zone_in(label))
    if found.zone is None and european_zone(label):
        found.zone, found.zone_origin = european_zone(label), "habit"
        if options.zone is None or not options.overrules("--tz"):
            found.notes.append(f"the clock of {label!r} is taken to follow summer time.")
    ends = [at for at in time if re.search(_END, words(table.header[at]))]
    # Hours numbered from 1 are moved to their start as they are read.
    if any(at == time[0] or ":" in "".join(table.sample(at)) for at in ends):
        found.stamped_at_end = tuple(QUANTITIES)
    chosen = {q: options.choice(q, table.header) for q in QUANTITIES}
    free = {at: name for at, name in enumerate(table.header) if at not in (*time, *chosen.values())}
    any_plain = any(headers.is_plain(name, q) for name in free.values() for q in QUANTITIES)
    for quantity in (quantity for quantity, at in chosen.items() if at is None):
        named = [at for at, name in free.items() if headers.names(name, quantity)]
        named = [at for at in named if headers.is_plain(free[at], quantity)] or named
        if len(named) > 1 and options.columns.get(quantity) != "":
            raise several_columns([free[at] for at in named], quantity)
        for at in named[:1]:
            pick = headers.describe(free[at], at, quantity)
            spare = pick.unit is None and any_plain and quantity not in options.units
            if spare and not quantity.endswith(("_cf", "_s")):
                found.notes.append(f"column {free[at]!r} states no unit, and is left out.")
            else:
                found.picks[quantity] = pick
                if not headers.is_usual(free[at], quantity):
                    found.remarks[quantity] = f"column {free[at]!r} is taken as {quantity}."
    for quantity, pick in found.picks.items():
        if twin := [q for q, other in found.picks.items() if other.at == pick.at and q != quantity]:
            raise DataError(
                f"column {free[pick.at]!r} could be {quantity} or {twin[0]}. Say which with "
                "--column QUANTITY=HEADER (columns= in Python)."
            )
    return found


def _is_stamp(cell: str) -> bool:
    return len(cell) < 80 and bool(_STAMP.match(cell))


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    numeric = sum(map(is_number, filled))
    stamped = any(_is_stamp(cell) and not is_number(cell) for cell in filled)
    return (stamped and numeric > 0) or numeric >= 3 or numeric == len(filled) == 2


def _is_header(cells: list[str]) -> bool:
    named = any(re.search(r"[^\W\d]", cell) for cell in cells)
    return len(cells) > 1 and named and not _is_data(cells) and not any(map(_is_stamp, cells))


def _first_row(document: Document) -> tuple[str, int] | None:
    """The separator, and the first line of the longest run of data under a header."""
    best: tuple[int, str, int] | None = None
    for separator in (document.separator,) if document.separator else SEPARATORS:
        if separator == " " and best:
            break
        start, count, longest = 0, 0, (0, 0)
        for at, line in enumerate(document.head):
            cells = split(line, separator) if separator in line or separator == " " else []
            if _is_data(cells) or (len(cells) > 1 and _is_stamp(cells[0])):
                start, count = start if count else at, count + 1
                longest = max(longest, (count, start)) if longest[0] < 3 else (count, longest[1])
                if count > 30:
                    break
            elif _is_header(cells) and longest[0] < 3:
                count = 0
        if longest[0] and (best is None or longest[0] > 2 * best[0]):
            best = (longest[0], separator, longest[1])
    return best[1:] if best else None


def _header_score(cells: list[str], options: Options) -> float:
    """How much a row looks like the names of columns, and not like a title, groups or units."""
    wanted = {words(header) for header in options.columns.values()}
    score = 0.0
    for cell in filter(None, cells[:200]):
        if is_unit(cell) and len(words(cell)) < 9:
            score -= 0.1
        elif is_time_name(cell) or words(cell) in wanted:
            score += 1
        else:
            score += 1 if any(headers.names(cell, quantity) for quantity in QUANTITIES) else 0.1
    return score
