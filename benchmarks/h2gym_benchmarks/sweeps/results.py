"""What a sweep found, as rows, a frame, a table and a plot."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from h2gym.drawing.words import in_words
from h2gym_benchmarks.report.metrics import negative_costs
from h2gym_benchmarks.report.table import Table, aligned, figure
from h2gym_benchmarks.sweeps.choice import Criterion, shortfalls
from h2gym_benchmarks.sweeps.period import Span
from h2gym_benchmarks.sweeps.variants import describe, text_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Row = dict[str, Any]


@dataclass(frozen=True)
class Sweep:
    task: str
    policy: str
    spans: Sequence[Span]
    criterion: Criterion
    headline: Sequence[str]
    rows: list[Row]
    """For each variant its `changes`, its metrics, `eligible`, `best`, `note` and `error`."""

    @property
    def best(self) -> Row | None:
        """None if no variant meets the demand and the other bounds."""
        return next((row for row in self.rows if row["best"]), None)

    def frame(self) -> pd.DataFrame:
        """The rows, indexed by the keys that vary."""
        cells = [[_label(row["changes"], key) for row in self.rows] for key in self._keys]
        frame = pd.DataFrame(self.rows).drop(columns="changes")
        return frame.set_index(
            [pd.Index(c, name=k) for k, c in zip(self._keys, cells, strict=True)]
        )

    def table(self) -> Table:
        metrics = self._shown("stack_life_years", "starts_per_day", "return_eur")
        columns = [
            *([text_of(row["changes"].get(key, "")) for row in self.rows] for key in self._keys),
            [_mark(row) for row in self.rows],
            *(_figures([row.get(name) for row in self.rows]) for name in metrics),
        ]
        heads = [*self._keys, "", *map(in_words, metrics)]
        optional = [in_words(name) for name in reversed(metrics) if name not in self._shown()]
        notes = [*self._notes(), *negative_costs(metrics, self.rows)]
        return Table(self._title, heads, list(zip(*columns, strict=True)), notes, optional)

    def plot(self) -> "Figure":
        from h2gym_benchmarks.sweeps.plot import plot_sweep

        return plot_sweep(self.rows, self._keys, self._shown("starts_per_day")[:4], self._title)

    @property
    def _keys(self) -> list[str]:
        return list(dict.fromkeys(key for row in self.rows for key in row["changes"]))

    @property
    def _title(self) -> str:
        hours, began = sum(span.hours for span in self.spans), self.spans[0].start
        runs = f" in {len(self.spans)} runs" * (len(self.spans) > 1)
        when = began.replace("T", " ").replace("Z", " UTC")
        return f"{self.policy} on {self.task}, {hours:,} h{runs} from {when}"

    def _shown(self, *more: str) -> list[str]:
        criterion, known = self.criterion, {name: None for row in self.rows for name in row}
        names = (criterion.metric, *criterion.at_most, *criterion.at_least, *shortfalls(known))
        return [name for name in dict.fromkeys((*names, *self.headline, *more)) if name in known]

    def _notes(self) -> Iterator[str]:
        criterion, bounds = self.criterion, " and ".join(self.criterion.bounds())
        aim = f"the {'lowest' if criterion.lowest else 'highest'} {criterion.metric}"
        if self.best:
            among = f" with {bounds}" if bounds else ""
            yield f"Best: {describe(self.best['changes'])}, which has {aim}{among}."
        elif bounds and not any(row["eligible"] or row["error"] for row in self.rows):
            yield f"None is best, as none has {bounds}. Try other sizes, or a looser --at-most."
        else:
            yield f"None is best, as none that is eligible has a figure for {criterion.metric}."
        if criterion.metric == "return_eur":
            yield "The return holds no cost of building the plant, so it favours large sizes."
        yield from (f"{key} changed no result here." for key in self._keys if self._is_idle(key))
        notes = dict.fromkeys(row["note"] for row in self.rows if row["note"])
        yield from (f"Note on {self.policy}: {note}" for note in notes)

    def _is_idle(self, key: str) -> bool:
        """Whether variants that differ in this key alone always came out the same."""
        outcomes: dict[str, list[Any]] = {}
        for row in self.rows:
            others = repr({k: value for k, value in row["changes"].items() if k != key})
            figures = [row.get(name) for name in self._shown("return_eur")]
            outcomes.setdefault(others, []).append(figures)
        compared = [each for each in outcomes.values() if len(each) > 1 and any(each[0])]
        return bool(compared) and all(each.count(each[0]) == len(each) for each in compared)


def judged(rows: list[Row], criterion: Criterion) -> list[Row]:
    """The rows with `eligible` and `best`, and None for what is not finite. A tie goes first."""
    rows = [{name: _finite(value) for name, value in row.items()} for row in rows]
    for row in rows:
        row |= {"eligible": not row["error"] and criterion.admits(row), "best": False}
    ranked = [row for row in rows if row["eligible"] and row.get(criterion.metric) is not None]
    if ranked:
        (min if criterion.lowest else max)(ranked, key=lambda r: r[criterion.metric])["best"] = True
    return rows


def _finite(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _figures(values: Sequence[float | None]) -> list[str]:
    """Never 0 for an amount that is only small beside the others, such as a shortfall."""
    return [
        text if not value or text.strip("0.") else figure(value, 1)
        for value, text in zip(values, aligned(values, 4), strict=True)
    ]


def _label(changes: Row, key: str) -> Any:
    value = changes.get(key)
    return text_of(value) if isinstance(value, list | dict) else value


def _mark(row: Row) -> str:
    if row["error"]:
        return "failed"
    return "best" if row["best"] else "" if row["eligible"] else "short"
