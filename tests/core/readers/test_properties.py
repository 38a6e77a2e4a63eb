"""Whatever the input, the reader and the aligner answer soundly or raise their own error."""

import io
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from core.readers.downloads import AUTUMN, FORMATS, SPRING
from hypothesis import example, given, settings
from hypothesis import strategies as st

from h2gym.errors import DataError
from h2gym.quantities import Need
from h2gym.readers import read_series
from h2gym.series.align import align

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)
SCRAPS = [*'\n\t ,;"#-+.:/09eZ\x00€٣²', "", "1e999", "99", "0000", "24:00", "2024-01-01", "time"]
edits = st.lists(
    st.tuples(
        st.integers(0, 999), st.sampled_from([0, 1, 1, 4, 30, 5000]), st.sampled_from(SCRAPS)
    ),
    min_size=1,
    max_size=4,
)
zones = st.sampled_from([None, "UTC", "Europe/Madrid", "America/Santiago", "Australia/Lord_Howe"])


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "file"


def answers_or_refuses(path, data, **options):
    path.write_bytes(data)
    with suppress(DataError):
        frame = read_series(path, **options)
        assert str(frame.index.tz) == "UTC"
        assert frame.index.is_unique
        assert frame.index.is_monotonic_increasing
        assert not np.isinf(frame.to_numpy()).any()
        align([frame], step_s=900, needs=[Need(((frame.columns[0],),))])


def edited(data, changes):
    for place, removed, scrap in changes:
        at = int((place / 1000) ** 2 * len(data))
        data = data[:at] + scrap.encode() + data[at + removed :]
    return data


@settings(seeded, max_examples=400)
@given(st.sampled_from(FORMATS), st.sampled_from([SPRING, AUTUMN]), edits, zones)
def test_damaged_downloads(path, make, day, changes, tz):
    file = make(day)
    answers_or_refuses(path, edited(file.text.encode(), changes), **{**file.options, "tz": tz})


@seeded
@given(
    st.sampled_from([b"", b"PK\x03\x04", b"PAR1", b"\x1f\x8b", b"BZh", b"\xff\xfe"]), st.binary()
)
def test_any_bytes(path, start, data):
    answers_or_refuses(path, start + data)


@pytest.fixture(scope="module")
def binaries():
    frame = pd.DataFrame({"time": pd.date_range("2024", periods=3, freq="h"), "load_kw": 1.5})
    book = io.BytesIO()
    frame.to_excel(book, engine="openpyxl")
    return [frame.to_parquet(), book.getvalue()]


@settings(seeded, max_examples=60)
@given(st.integers(0, 1), st.integers(0, 999), st.integers(0, 255))
def test_damaged_binary_files(path, binaries, which, place, byte):
    data = bytearray(binaries[which])
    data[place * len(data) // 1000] = byte
    answers_or_refuses(path, bytes(data), tz="UTC")


@seeded
@given(
    st.lists(st.floats(-900, 9000).map(lambda price: round(price, 2)), min_size=30, max_size=30),
    st.sampled_from(["2024-03-30 12:00", "2024-10-26 12:00", "2024-04-06 12:00", "1999-12-31"]),
    st.sampled_from(["%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M:%S", "%d %b %Y %I:%M %p"]),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), (",", ",")]),
    st.sampled_from(["utf-8", "utf-16", "cp1252"]),
    zones.filter(bool),
)
@example(
    prices=[1.0] * 30,
    start="2024-04-06 12:00",
    spelling="%Y-%m-%d %H:%M",
    marks=(",", "."),
    encoding="utf-8",
    tz="Australia/Lord_Howe",
)
def test_what_pandas_writes_comes_back(path, prices, start, spelling, marks, encoding, tz):
    times = pd.date_range(start, periods=len(prices), freq="h", tz="UTC")
    table = pd.DataFrame({"Date": times.tz_convert(tz).strftime(spelling), "Price €/MWh": prices})
    table.to_csv(path, index=False, sep=marks[0], decimal=marks[1], encoding=encoding)
    frame = read_series(path, tz=tz)
    assert list(frame.index) == list(times)
    assert frame.price_eur_mwh.tolist() == prices


@seeded
@given(
    st.lists(st.sampled_from([1, 60, 599, 600, 900, 3600, 3600, 20_000]), min_size=2, max_size=40),
    st.sampled_from(["price_eur_mwh", "wind_speed_ms", "pv_kw"]),
    st.sampled_from([60, 600, 900, 3600]),
    st.booleans(),
)
def test_any_spacing_gives_whole_hours_within_the_values(spacings_s, quantity, step_s, typical):
    index = pd.to_datetime(1_700_000_000 + np.cumsum(spacings_s), unit="s", utc=True)
    frame = pd.DataFrame({quantity: 5.0 + np.arange(len(index)) % 3}, index=index)
    frame.attrs["typical_year"] = typical
    with suppress(DataError):
        result = align([frame], step_s=step_s, needs=[Need(((quantity,),))])
        seconds = result.frame.index.as_unit("s").asi8
        assert result.row_s % step_s == seconds[0] % 3600 == len(seconds) * result.row_s % 3600 == 0
        assert set(np.diff(seconds)) == {result.row_s}
        assert result.frame[quantity].dropna().between(5 - 1e-9, 7 + 1e-9).all()
