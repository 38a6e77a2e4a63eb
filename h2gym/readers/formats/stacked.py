"""Tables that stack several series in one column, told apart by labels beside it."""

import re
from dataclasses import replace

import numpy as np

from h2gym.errors import DataError
from h2gym.quantities import QUANTITIES
from h2gym.readers.options import Options
from h2gym.readers.table import Table, distinct
from h2gym.readers.units import words


def one_series(
    table: Table, value_at: int, label_columns: list[int], usual: str, options: Options
) -> tuple[Table, str]:
    """The rows of the series that the user names, or else that matches `usual`, and its label.

    The label becomes the header of the value column, which is how `--column` finds it.
    """
    varying = [found for at in label_columns if len((found := distinct(table.column(at)))[0]) > 1]
    if not varying:
        given = {words(text): text for text in options.columns.values() if text}
        own = (words(cell) for at in label_columns for cell in table.sample(at)[:1])
        return _named(table, value_at, next((given[w] for w in own if w in given), None)), ""
    keys, which = np.unique([codes for _, codes in varying], axis=1, return_inverse=True)
    parts = [[texts[code] for (texts, _), code in zip(varying, key, strict=True)] for key in keys.T]
    labels = [" ".join(filter(None, part)) for part in parts]
    wanted = [text for key, text in options.columns.items() if text and key in QUANTITIES]
    named = [
        (at, text)
        for text in wanted
        for at, label in enumerate(labels)
        if words(text) in (words(label), *map(words, parts[at]))
    ]
    usual_ones = [(at, label) for at, label in enumerate(labels) if re.search(usual, words(label))]
    if len(chosen := named or usual_ones) != 1:
        raise DataError(
            f"it holds several series: {', '.join(map(repr, labels[:20]))}. Choose one with "
            "--column QUANTITY=SERIES, as in --column price_eur_mwh=... (columns= in Python)."
        )
    at, name = chosen[0]
    return _named(table.rows(which.ravel() == at), value_at, name), "" if named else name


def _named(table: Table, value_at: int, name: str | None) -> Table:
    header = [name if name and at == value_at else old for at, old in enumerate(table.header)]
    return replace(table, header=header)
