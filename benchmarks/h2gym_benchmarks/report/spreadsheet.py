"""Rows as a CSV file that a spreadsheet opens safely."""

import csv
import io
import re
from collections.abc import Mapping, Sequence


def csv_text(rows: Sequence[Mapping[str, object]], version: int) -> str:
    """With a column for the format's `version`, and the byte-order mark that stands for UTF-8."""
    text = io.StringIO()
    columns = dict.fromkeys(name for row in rows for name in row)
    writer = csv.DictWriter(text, [*columns, "format"])
    writer.writeheader()
    writer.writerows({**{k: _inert(v) for k, v in row.items()}, "format": version} for row in rows)
    return "\N{ZERO WIDTH NO-BREAK SPACE}" + text.getvalue()


def _inert(value: object) -> object:
    """Text that a spreadsheet will not run as a formula, even if it splits at semicolons."""
    if not isinstance(value, str):
        return value
    return re.sub(r"(^|[;\t\r\n])(?=\s*[=+\-@])", r"\1'", value)
