"""A plant's inputs laid out for the compiled step, and the episodes that fit in them."""

import warnings
from collections.abc import Iterator, Sequence
from os import PathLike
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import h2gym_data
from h2gym.errors import DataError, DataWarning, PlantError, suggest
from h2gym.modelling.layout import Input, Outlook
from h2gym.modelling.records import Floats
from h2gym.plant import Plant
from h2gym.quantities import as_need
from h2gym.series.align import align

Source: TypeAlias = pd.DataFrame | str | PathLike[str]
Data: TypeAlias = Source | Sequence[Source]
Split = Literal["train", "validation", "test"]

MAX_STEPS = 20_000_000
MARGIN_HOURS = 48
"""Hours added at both ends of `Timeline.hours`, repeating the first and last values."""
_HOUR = pd.Timedelta(hours=1)
CLOCK_ROW = np.dtype(
    [
        ("time_s", "f8"),
        ("hour_of_day", "f8"),
        ("day", "f8"),
        ("published", "i8"),
        ("day_sin", "f4"),
        ("day_cos", "f4"),
    ],
    align=True,
)


class Timeline:
    """The series of one environment. Positions in it are whole hours from its start."""

    def __init__(self, plant: Plant, data: Data, split: Split | None) -> None:
        if split is not None and split not in get_args(Split):
            raise DataError(f"Unknown split {split!r}. {suggest(split, get_args(Split))}")
        sources = list(data) if isinstance(data, list | tuple) else [data]
        needs = tuple(map(as_need, plant.needs))
        aligned = align(
            sources, step_s=plant.step_s, needs=needs, hub_height_m=plant.wind_height_m()
        )
        self.row_s, self.split = aligned.row_s, split

        self._frame, per_hour = aligned.frame, 3600 // self.row_s
        self.index: pd.DatetimeIndex = aligned.frame.index[::per_hour]
        self._complete = aligned.frame.notna().to_numpy().reshape(len(self.index), -1).all(axis=1)
        self._usable = self._complete
        if split is not None:
            name = sources[0] if len(sources) == 1 and isinstance(sources[0], str) else None
            bundled = name if name in h2gym_data.NAMES else None
            self._usable = self._complete & (h2gym_data.split_of(bundled, self.index) == split)

        layout = plant.layout()
        # No episode enters a gap, but a forecast may: it then repeats the last values.
        values = plant.inputs(aligned.frame.ffill().bfill())
        rows = np.empty((len(aligned.frame), len(layout.inputs)))
        for position, field in enumerate(layout.inputs):
            if field.name not in values:
                raise PlantError(f"{type(plant).__name__}.inputs returns no {field.name!r}.")
            rows[:, position] = values[field.name]
            if not np.isfinite(rows[:, position]).all():
                raise PlantError(f"{type(plant).__name__}.inputs: {field.name} is not finite.")
        beyond = _beyond_the_observation(layout.inputs, rows)
        for note in (*aligned.notes, *beyond, *_unknown_market(plant)):
            warnings.warn(note, DataWarning, stacklevel=2)
        self.rows: Floats = np.pad(rows, ((1, per_hour + 1), (0, 0)), mode="edge")
        """Physical values by row and input, after one row of margin."""

        scale, low, high = np.array([(f.scale, f.low, f.high) for f in layout.inputs]).T
        hourly = np.clip(rows.reshape(-1, per_hour, len(scale)).mean(axis=1) / scale, low, high)
        padded = np.pad(hourly, ((MARGIN_HOURS, MARGIN_HOURS), (0, 0)), mode="edge")
        self.hours = np.ascontiguousarray(padded.T, dtype=np.float32)
        """Hourly means by input and hour, as they are observed."""
        self.clock = _clock(self.index, plant)

    def usable_frame(self) -> pd.DataFrame:
        """The aligned quantities, with NaN outside the split."""
        frame = self._frame.copy()
        frame.loc[~np.repeat(self._usable, 3600 // self.row_s)] = np.nan
        return frame

    def stretches(self) -> list[tuple[int, int]]:
        """The first hour and the length of each run of the split that has no gap."""
        edges = np.flatnonzero(np.diff(self._usable, prepend=False, append=False)).reshape(-1, 2)
        return [(int(first), int(end - first)) for first, end in edges]

    def starts(self, hours: int, every: int = 1) -> NDArray[np.int64]:
        """The hours at which an episode of this length can begin."""
        stretches = self.stretches()
        longest = max((length for _, length in stretches), default=0)
        if longest < hours:
            part = f"The {self.split} split of the data" if self.split else "The data"
            gaps = "" if self._complete.all() else " between its gaps"
            raise DataError(
                f"{part} has too few rows: an episode needs {hours} hours, and it has at most "
                f"{longest}{gaps}. Give more data, or lower episode_hours in the plant."
            )
        return np.concatenate([np.arange(at, at + n - hours + 1, every) for at, n in stretches])

    def locate(self, start: object) -> int:
        """The position of a time. One without a zone is read as UTC."""
        try:
            time = pd.Timestamp(start) if not isinstance(start, int | float) else pd.NaT
        except (ValueError, TypeError):
            time = pd.NaT
        if time is pd.NaT:
            raise DataError(f"Cannot read start {start!r} as a time; write it as 2018-01-01T06:00.")
        time = time.tz_localize("UTC") if time.tzinfo is None else time.tz_convert("UTC")
        if not self.index[0] <= time <= self.index[-1]:
            raise DataError(
                f"Start {_text(time)} is outside the data, which runs from "
                f"{_text(self.index[0])} to {_text(self.index[-1])}."
            )
        if time != time.floor("h"):
            raise DataError(f"Start {_text(time)} is not on a whole hour of UTC.")
        return int((time - self.index[0]) // _HOUR)

    def check_span(self, first: int, hours: int) -> None:
        """Raise unless these hours are all in the data and in the split."""
        span = f"An episode of {hours} hours from {_text(self.index[first])}"
        if first + hours > len(self.index):
            raise DataError(f"{span} runs past the end of the data, {_text(self.index[-1])}.")
        if self._usable[first : first + hours].all():
            return
        at = first + int(np.argmin(self._usable[first : first + hours]))
        if self._complete[at]:
            raise DataError(
                f"{span} is not within the {self.split} split: {_text(self.index[at])} is in "
                "another. Choose another start or split."
            )
        length = int(np.argmax(np.append(self._complete[at:], True)))
        raise DataError(
            f"{span} meets a gap of {length} hours at {_text(self.index[at])}, too long to fill. "
            "Choose a start and length that avoid it, or play the gap-free episodes with "
            "`h2gym bench`."
        )


def _beyond_the_observation(inputs: Sequence[Input], rows: Floats) -> Iterator[str]:
    for field, values in zip(inputs, rows.T, strict=True):
        low, high = field.low * field.scale, field.high * field.scale
        if count := np.count_nonzero((values < low) | (values > high * (1 + 1e-9))):
            yield (
                f"{field.name} runs from {values.min():,.5g} to {values.max():,.5g}, but this "
                f"plant's observation holds {low:,.5g} to {high:,.5g}, so policies see {count:,} "
                "rows clipped. Check the unit, or give a plant whose ratings suit the data."
            )


def _unknown_market(plant: Plant) -> Iterator[str]:
    """The default hour is that of Europe's coupled markets, which keep Central European time."""
    priced = any(field.outlook is Outlook.PRICE for field in plant.layout().inputs)
    if priced and plant.market_timezone is None and plant.prices_published_hour == 13:
        winter = pd.Timestamp("2024-01-15", tz=plant.timezone).utcoffset()
        if winter != _HOUR:
            yield (
                f"Tomorrow's prices are taken to appear at 13:00 in {plant.timezone}. Set the "
                "plant's market_timezone and prices_published_hour to your market's: Europe's "
                "coupled markets publish at 13 in 'Europe/Brussels'."
            )


def _clock(index: pd.DatetimeIndex, plant: Plant) -> NDArray[np.void]:
    """Local time of each hour, and how many hours of prices are known from it on."""
    utc = pd.date_range(index[0], periods=len(index) + 72, freq="h").as_unit("s")
    day, second = _day_and_second(utc, plant.timezone)
    market_day, market_second = _day_and_second(utc, plant.market_timezone or plant.timezone)
    last_known_day = market_day + (market_second >= plant.prices_published_hour * 3600)
    clock = np.zeros(len(utc), CLOCK_ROW)
    clock["time_s"], clock["day"], clock["hour_of_day"] = utc.asi8, day, second / 3600
    clock["published"] = np.searchsorted(market_day, last_known_day, "right") - np.arange(len(utc))
    angle = 2 * np.pi * second / 86_400
    clock["day_sin"], clock["day_cos"] = np.sin(angle), np.cos(angle)
    return clock


def _day_and_second(utc: pd.DatetimeIndex, zone: str) -> tuple[NDArray[Any], NDArray[Any]]:
    return np.divmod(np.asarray(utc.tz_convert(zone).tz_localize(None).asi8), 86_400)


def _text(time: pd.Timestamp) -> str:
    return f"{time:%Y-%m-%d %H:%M} UTC"
