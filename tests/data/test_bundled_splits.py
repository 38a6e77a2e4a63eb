"""Which hours and which homes fall in each split."""

import numpy as np
import pandas as pd
import pytest

from h2gym_data import HOMES, load, split_of


def test_atlantic_splits_by_year():
    index = load("atlantic").index
    years = pd.Series(index.year).groupby(split_of("atlantic", index)).unique().map(list)
    assert years.to_dict() == {
        "train": list(range(2001, 2015)),
        "validation": [2015, 2016, 2017],
        "test": [2018, 2019, 2020],
    }


def test_atlantic_years_are_utc_years():
    new_year = pd.DatetimeIndex(["2018-01-01 00:00", "2018-01-01 01:00"], tz="Europe/Madrid")
    assert list(split_of("atlantic", new_year)) == ["validation", "test"]


@pytest.mark.parametrize(("step", "per_week"), [("h", 168), ("10min", 1008)])
@pytest.mark.parametrize("unit", ["s", "us", "ns"])
def test_own_data_splits_by_weeks_across_a_clock_change(step, per_week, unit):
    index = pd.date_range(
        "2024-03-13 07:00", periods=8 * per_week, freq=step, tz="Europe/Madrid", unit=unit
    )
    expected = np.repeat(["train", "train", "validation", "test"] * 2, per_week)
    np.testing.assert_array_equal(split_of(None, index), expected)


@pytest.mark.parametrize("name", ["spain-2023", "denmark-2021", "homes"])
def test_slice_of_a_bundled_year_keeps_its_labels(name):
    index = load(name).index
    whole = split_of(name, index)
    np.testing.assert_array_equal(whole, split_of(None, index))
    np.testing.assert_array_equal(split_of(name, index[400:]), whole[400:])
    assert (whole == "test").sum() == (whole == "validation").sum() == 13 * 168


def test_unknown_name_and_naive_index_are_refused():
    naive = pd.date_range("2024-01-01", periods=3, freq="h")
    with pytest.raises(ValueError, match="no time zone"):
        split_of(None, naive)
    with pytest.raises(ValueError, match="Choose from"):
        split_of("pacific", naive.tz_localize("UTC"))


def test_each_home_is_in_one_split_and_has_the_same_mean():
    homes = load("homes")
    assert [*HOMES["train"], *HOMES["validation"], *HOMES["test"]] == list(homes.columns)
    assert HOMES["validation"] == ("home_10", "home_11")
    assert HOMES["test"] == ("home_13", "home_16", "home_17")
    np.testing.assert_allclose(homes.mean(), 0.6, atol=1e-4)


@pytest.mark.parametrize("name", ["spain-2023", "denmark-2021"])
def test_weeks_take_the_homes_of_their_own_split_in_turn(name):
    homes, load_kw = load("homes"), load(name)["load_kw"]
    splits = split_of(name, load_kw.index)
    used = {split: [] for split in HOMES}
    for start in range(0, 8760, 168):
        week = slice(start, start + 168)
        # The median passes over the days between the two years' clock changes.
        distance = homes.iloc[week].sub(load_kw.to_numpy()[week], axis=0).abs().median()
        assert distance.min() < 1e-3
        used[splits[start]].append(distance.idxmin())
    for split, columns in used.items():
        assert columns == list(np.resize(HOMES[split], len(columns)))
