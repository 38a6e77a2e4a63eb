"""Lines of text, and the splitting of some of them into a table."""

import csv
import re
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from h2gym.errors import DataError
from h2gym.series.checks import check_rows
from h2gym.series.reading.table import Table, matches

SEPARATORS = ("\t", ";", "|", ",", " ")
"""In order of precedence. A space stands for any run of white space."""
HEAD_LINES = 600
_CELL_BREAK = "\x1f"
_BLANK_OR_COMMENT = r'^[\s,;|"*\x{a0}]*$|^\s*"?(#([^a-z]|[a-z]+\s|yr|$)|```)'
_NUMBER = re.compile(r"[-+−]?[\d.,]*\d(e[-+]?\d+)?", re.I)


def is_number(cell: str) -> bool:
    """Whether a cell looks like a number in some locale."""
    return len(cell) < 40 and bool(_NUMBER.fullmatch(cell))


def split(line: str, separator: str) -> list[str]:
    """The cells of one line, trimmed."""
    if separator == " ":
        return line.replace('"', "").split()
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        raise DataError(f"a line is too long to be a row of a table: {line[:40]!r}...") from None
    return [cell.strip() for cell in cells]


class Document:
    """A text file or a worksheet. `head` holds its first lines, where formats are recognised."""

    def __init__(self, text: str, worksheet: bool = False) -> None:
        check_rows(text.count("\n") - HEAD_LINES)
        self.lines = pc.split_pattern(pa.array([text], pa.large_string()), "\n").flatten()
        self.head: list[str] = pc.utf8_slice_codeunits(
            self.lines[:HEAD_LINES], 0, 50_000
        ).to_pylist()
        self.worksheet = worksheet
        self.separator = "\t" if worksheet else None
        if declared := re.fullmatch(r'"?sep=([\t;|,])"?\s*', self.head[0], re.I):
            self.separator, self.head[0] = declared[1], ""

    def find(self, pattern: str) -> int | None:
        """The first line of the head in which the expression is found, in any letter case."""
        search = re.compile(pattern, re.I).search
        return next((at for at, line in enumerate(self.head) if search(line)), None)

    def value(self, pattern: str, before: int) -> str | None:
        """The first group of the expression, in the lines above line `before`."""
        found = re.search(pattern, "\n".join(self.head[:before]), re.I)
        return found[1] if found else None

    def separator_of(self, line: int) -> str:
        """The separator that a line of column names uses."""
        text = self.lines[line].as_py().strip()
        commonest = max(SEPARATORS[:-1], key=text.count)
        return self.separator or (commonest if commonest in text else " ")

    def cells(self, line: int, separator: str | None = None) -> list[str]:
        """The cells of one line."""
        return split(self.lines[line].as_py(), separator or self.separator_of(line))

    def table(
        self,
        header_line: int,
        *,
        header: list[str] | None = None,
        start: int | None = None,
        stop: int | None = None,
        separator: str | None = None,
    ) -> Table:
        """The table below a line of names, without blank lines, comments or repeated headers."""
        separator = separator or self.separator_of(header_line)
        header = header or self.cells(header_line, separator)
        start = header_line + 1 if start is None else start
        body = self.lines[start:stop]
        repeated = pc.is_in(body, value_set=self.lines[header_line:start])
        keep = ~matches(body, _BLANK_OR_COMMENT) & ~repeated.to_numpy(zero_copy_only=False)
        lines = np.flatnonzero(keep) + start + 1
        rows = _split_all(body if keep.all() else body.filter(keep), separator)
        offsets, flat = rows.offsets.to_numpy().astype(np.int64), rows.values
        widths = np.diff(offsets)

        @cache
        def column(at: int) -> pa.Array:
            cells = flat.take(pa.array(offsets[:-1] + at, mask=widths <= at))
            return pc.utf8_trim_whitespace(cells.fill_null(""))

        table = Table(header, column, lines, separator)
        named = max((at + 1 for at, name in enumerate(header) if name), default=0)
        # A worksheet's cells cannot slip sideways, so only text files are checked.
        if not self.worksheet and (long := np.flatnonzero(widths > named)).size:
            extra = pc.binary_join(pc.list_slice(rows.take(long), named), pa.scalar("", flat.type))
            if (slipped := matches(extra, r"^[-+\d.\s]*\d\s*$")).any():
                row = long[slipped.argmax()]
                raise DataError(
                    f"line {lines[row]} has {widths[row]} cells under {named} column names. If "
                    "numbers have a decimal comma, quote them or separate cells with semicolons."
                )
        if separator == " " and (short := np.flatnonzero(widths < len(header) - 1)).size:
            short = short[matches(column(0).take(short), r"^\d")]
            if short.size:
                raise DataError(
                    f"line {lines[short[0]]} has {widths[short[0]]} cells under {len(header)} "
                    "column names, so there is no telling which are missing."
                )
        return table


def _split_all(lines: pa.Array, separator: str) -> pa.Array:
    """Each line as a list of cells. Only lines with a separator inside quotes go one by one."""
    if separator == " ":
        bare = pc.replace_substring(lines, '"', "")
        return pc.ascii_split_whitespace(pc.ascii_trim_whitespace(bare))
    if not pc.any(pc.match_substring(lines, '"')).as_py():
        return pc.split_pattern(lines, separator)
    hard = ~matches(lines, f'^(?:[^"]*"[^"{separator}]*")*[^"]*$')
    plain = pc.replace_substring(pc.replace_substring(lines, '"', ""), separator, _CELL_BREAK)
    if hard.any():
        done = [_CELL_BREAK.join(split(line, separator)) for line in lines.filter(hard).to_pylist()]
        plain = pc.replace_with_mask(plain, pa.array(hard), pa.array(done, plain.type))
    return pc.split_pattern(plain, _CELL_BREAK)
