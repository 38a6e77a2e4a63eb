"""`h2gym data`, and the options that the other commands share with it."""

import pandas as pd
import pytest
import typer
from core.readers import downloads
from core.readers.downloads import AUTUMN
from typer.testing import CliRunner

from h2gym.errors import DataError
from h2gym.quantities import Need
from h2gym.readers import read_series
from h2gym.series.align import align
from h2gym_benchmarks.cli.data import data
from h2gym_benchmarks.cli.reading import Reading


def run(*arguments):
    app = typer.Typer()
    app.command()(data)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).output


def test_shows_what_was_read(write):
    text = downloads.open_meteo(AUTUMN).text.replace(",3.5,", ",,")
    shown = run(write(text.replace("wind_gusts", "[bold]\x1b[2J")))
    for fact in ("Open-Meteo", "in km/h", "2025-10-25 22:00 UTC", "1 h", "gaps: 1", "[bold] [2J"):
        assert fact in shown


def test_plain_csv_reads_back_the_same(write, tmp_path):
    source, out = write(downloads.open_meteo(AUTUMN).text), tmp_path / "new" / "plain.csv"
    run(source, "--out", out)
    assert out.read_text().startswith("time,wind_speed_ms,wind_height_m\n2025-10-25T22:00:00Z,")
    pd.testing.assert_frame_equal(read_series(out), read_series(source), check_exact=True)


def test_several_files_make_one_table(write, tmp_path):
    prices, out = write(downloads.omie_list(AUTUMN, 4).text, "a"), tmp_path / "plain.csv"
    run(prices, write(downloads.ninja_solar(AUTUMN).text, "b"), "spain-2023:wind_cf", "--out", out)
    table = read_series(out)
    assert (list(table), table.count().tolist()) == (
        ["price_eur_mwh", "pv_cf", "wind_cf"],
        [100] * 3,
    )


def test_out_never_replaces_an_input(write, tmp_path):
    source = write(downloads.plain(AUTUMN).text, "folder/a.csv")
    (link := tmp_path / "link.csv").hardlink_to(source)
    for given, out in (
        (source, link),
        (source.parent, link),
        (source.parent, source.with_name("b")),
    ):
        with pytest.raises(DataError, match="--out"):
            run(given, "--out", out)
    assert source.read_text() == downloads.plain(AUTUMN).text


def test_options_apply_only_to_the_files_that_they_fit(write):
    mast = write("time,v\n2024-01-01 02:00,36\n", "mast.csv")
    files = [str(write(downloads.simar(AUTUMN).text)), str(mast), "spain-2023:pv_cf"]
    model, own, bundled = Reading(
        {
            "--tz": ["+02:00"],
            "--column": ["wind_speed_ms=v"],
            "--unit": ["wind_speed_ms=km/h"],
            "--wind-height": ["40"],
        }
    ).read(files)
    assert (model.index[0], *model.iloc[0, [0, -1]]) == (AUTUMN.start, 6.5, 10)
    assert (own.index[0].hour, *own.iloc[0]) == (0, pytest.approx(10), 40)
    assert bundled == "spain-2023:pv_cf"


def test_an_option_that_names_its_file_is_for_that_file_alone(write):
    text = "time,Load (kW)\n2024-01-01 12:00,5\n"
    files = [str(write(text, name)) for name in ("a/meter.csv", "b/meter.csv", "c/other.csv")]
    texts = {
        "--tz": ["a/meter.csv:+01:00", "UTC", f"{files[2]}:-03:00"],
        "--unit": ["other.csv:load_kw=MW"],
    }
    frames = Reading(texts).read(files)
    assert [(f.index[0].hour, f.load_kw.iloc[0]) for f in frames] == [(11, 5), (12, 5), (15, 5000)]
    with pytest.raises(DataError, match="Give its path"):
        Reading({"--tz": ["meter.csv:UTC"]}).read(files)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--column", "load_kw=x"], "--column load_kw=x fits none"),
        (["--unit", "wind_speed_ms=kn"], "fits none"),
        (["--tz", "Asia/Tokyo"], "--tz fits none"),
        (["--unit", "MW"], "takes a quantity and a value"),
        (["--unit", "pv_kw=W", "--unit", "pv_kw=MW"], "twice"),
        (["--tz", "meter.csv:UTC"], "FILE is one of"),
        (["--tz", "meter.csv=UTC"], "FILE:VALUE"),
        (["--unit", "esios:load_kw=MW"], "does not fit .*esios"),
        (["--wind-height", "ndbc:high"], "takes a number"),
    ],
)
def test_options_that_fit_nothing_are_refused(write, options, message):
    files = [write(make(AUTUMN).text, make.__name__) for make in (downloads.ndbc, downloads.esios)]
    with pytest.raises(DataError, match=message):
        run(*files, *options)


def test_columns_of_a_file_can_be_laid_on_other_dates(write):
    sun = write(downloads.ninja_solar(AUTUMN).text)
    prices = write("time,price_eur_mwh\n2030-10-26T00:00Z,1\n2030-10-26T01:00Z,2\n", "prices.csv")
    sources = Reading().read([str(prices), f"{sun}:pv_cf"])
    frame = align(sources, step_s=3600, needs=[Need((("price_eur_mwh", "pv_cf"),))]).frame
    assert frame.pv_cf.tolist() == pytest.approx([2.5 / 2000, 3.5 / 2000])


def test_weather_on_panels_beside_one_area_s_prices(write, tmp_path):
    weather = write(downloads.epw(AUTUMN).text, "site.epw")
    prices, out = write(downloads.energinet(AUTUMN).text, "prices.csv"), tmp_path / "plain.csv"
    options = "--where PriceArea=DK2 --panels 35,180 --location site.epw:-33.9,-45"
    shown = run(weather, prices, *options.split(), "--out", out)
    assert "tilted by 35° towards 180°, at latitude -33.9" in shown
    table = read_series(out)
    assert table.price_eur_mwh.iloc[:2].tolist() == [0.5, 1.5]
    assert 0 < table.pv_cf.max() < 0.03


def test_stamps_are_moved_only_in_tables_that_leave_them_open(write):
    files = [
        str(write(make(AUTUMN).text, make.__name__)) for make in (downloads.ndbc, downloads.plain)
    ]
    buoy, plain = Reading({"--stamps": ["end"]}).read(files)
    assert (buoy.index[0], plain.index[1]) == (AUTUMN.start, AUTUMN.start)
