"""georfa extremes and georfa init."""

import io
import tomllib

import numpy as np
import pandas as pd
import pytest
from gauge_files import (
    assert_same,
    daily_table,
    maxima_table,
    read,
    save,
    stations_table,
    yearly_maxima,
)
from typer.testing import CliRunner

from georfa.cli.app import app
from georfa.errors import InputError, collect_warnings
from georfa.model.stored import read_own_table
from georfa.readers.records import load_records
from georfa.steps import annual_extremes
from georfa.study import Study


def georfa(*arguments):
    with collect_warnings():
        return CliRunner().invoke(
            app, [str(argument) for argument in arguments], catch_exceptions=False
        )


def test_extremes_writes_maxima_and_details(tmp_path):
    daily = daily_table(end="2002-02-01")
    path = save(tmp_path, daily.rename(columns={"value": "RR24"}).to_csv(index=False))
    result = georfa(
        "extremes",
        path,
        "--out",
        tmp_path / "maxima.csv",
        "--columns",
        "value=RR24",
        "--details",
        tmp_path,
    )
    assert_same(
        read_own_table(tmp_path / "maxima.csv"),
        yearly_maxima(daily_table(end="2002-02-01")).query("year < 2002"),
    )
    assert read_own_table(tmp_path / "rejected_years.csv")["year"].tolist() == [2002, 2002]
    assert "2 gauge-years rejected" in result.stderr
    assert read(tmp_path / "maxima.csv").labels == {1440: "1d"}
    printed = georfa("extremes", path, "--columns", "value=RR24", "--duration", "1d,3d").stdout
    assert pd.read_csv(io.StringIO(printed))["duration_min"].unique().tolist() == [1440, 4320]


def test_low_flows_stay_flows_when_they_are_read_again(tmp_path):
    path = save(tmp_path, daily_table().to_csv(index=False))
    georfa("extremes", path, "--units", "cfs", "--out", tmp_path / "minima.csv")
    records = read(tmp_path / "minima.csv")
    assert (records.quantity.unit, records.quantity.tail, records.labels) == (
        "m3/s",
        "lower",
        {10080: "7d"},
    )


def test_extremes_refuses_bad_options_and_spares_its_input(tmp_path):
    path = save(tmp_path, daily_table().to_csv(index=False))
    for options, message in [
        (["--out", path], "one of the input files"),
        (["--units", "furlongs"], "Unknown unit"),
        (["--year-start", "13"], "year_start"),
        (["--columns", "value"], "ROLE=HEADER"),
    ]:
        with pytest.raises(InputError, match=message):
            georfa("extremes", path, *options)


def test_init_writes_a_study_that_reads_the_same_data(tmp_path):
    stations = save(tmp_path, stations_table().to_csv(index=False), "the stations é.csv")
    series = save(tmp_path, maxima_table().eval("value = value / 10").to_csv(index=False))
    out = tmp_path / "studies" / "study.toml"
    georfa("init", stations, series, "--out", out, "--units", "cm")
    text = out.read_text(encoding="utf-8")
    assert tomllib.loads(text)["stations"] == {"path": "../the stations é.csv"}
    assert "# 24 annual maxima (1d) at 4 gauges, 1998 to 2003." in text
    study = Study.open(out)
    assert_same(
        load_records(study.stations, study.series).extremes,
        maxima_table(),
        1e-9,
    )
    with pytest.raises(InputError, match="--force"):
        georfa("init", stations, series, "--out", out)

    # Every line that is offered as a comment is valid once its mark is removed.
    offered = [
        line[2:] if line.split()[2:3] == ["="] else line for line in text.splitlines() if line
    ]
    out.write_text("\n".join(line if line[0] != "=" else "" for line in offered), encoding="utf-8")
    assert Study.open(out).index.predictors == ["map_mm", "elevation"]


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_what_extremes_writes_reads_back_as_what_it_is(tmp_path, suffix):
    hours = daily_table(step="3h").eval("value = value / 4")
    path, out = save(tmp_path, hours.to_csv(index=False)), tmp_path / f"out.{suffix}"
    georfa("extremes", path, "--duration", "1d,3d", "--season", 4, 9, "--out", out)
    for keys in ({}, {"duration": ["1d", "3d"], "season": (4, 9)}):
        records = read(out, **keys)
        assert (records.labels, records.step_minutes) == ({1440: "24h", 4320: "72h"}, 180)
        assert (records.season, records.stations["station"][0]) == ("April to September", "007")
    # The unit was only assumed, so it can still be corrected.
    assert read(out, units="0.1mm").extremes["value"].max() == pytest.approx(
        records.extremes["value"].max() / 10
    )
    floods = {"units": "m3/s", "extreme": "max", "duration": "6h"}
    georfa("extremes", path, "--out", out, *(f"--{key}={value}" for key, value in floods.items()))
    for source in (out, annual_extremes(hours, **floods).extremes):
        assert (read(source).quantity.name, read(source).warned) == ("flood", "")


def study_of(tmp_path, *arguments):
    result = georfa("init", *arguments, "--out", tmp_path / "study.toml", "--force")
    text = (tmp_path / "study.toml").read_text(encoding="utf-8")
    study = Study.open(tmp_path / "study.toml")
    with collect_warnings() as warnings:
        records = load_records(study.stations, study.series)
    return result.stdout, text, records, warnings


def test_init_shows_each_file_and_states_every_guess(tmp_path):
    days = daily_table(ids=["A"]).drop(columns="station")
    days = days[days["date"].dt.month.between(4, 10)].set_axis(["Data", "Précipitation"], axis=1)
    content = days.to_csv(index=False, sep=";", decimal=",", date_format="%d/%m/%Y")
    shown, text, records, warnings = study_of(tmp_path, save(tmp_path, content.encode("cp1252")))
    top = days.loc[days["Précipitation"].idxmax()]
    assert f"First: {days.iloc[0, 1]:g} on 2000-04-01; {days.iloc[1, 1]:g} on 2000-04-02" in shown
    assert f"Largest: {top.iloc[1]:g} on {top.iloc[0]:%Y-%m-%d}" in shown
    assert tomllib.loads(text)["series"] == {
        "path": "table.csv",
        "columns": {"date": "Data", "value": "Précipitation"},
        "encoding": "cp1252",
        "decimal": ",",
        "date_order": "dmy",
        "units": "mm",
        "extreme": "max",
        "duration": "1d",
        "year_start": 1,
        "season": [4, 10],
        "completeness": 0.9,
    }
    assert (warnings, records.extremes["value"].max()) == ([], top.iloc[1])
    # One gauge with no coordinates gets nothing that needs others, or a place.
    assert set(tomllib.loads(text)) == {
        "seed",
        "return_periods",
        "series",
        "durations",
        "climate",
        "growth",
    }
    assert "# interval_factor = 1.13" in text
    assert '# ratios = "wmo"' in text


def test_init_does_not_settle_a_unit_that_is_in_doubt_nor_offer_a_factor_twice(tmp_path):
    inches = maxima_table().eval("value = value / 25.4").assign(duration="24h")
    _, text, _, warnings = study_of(tmp_path, save(tmp_path, inches.to_csv(index=False)))
    assert "units" not in tomllib.loads(text)["series"]
    assert "inches" in str(warnings[0])
    assert "interval_factor" not in text


def test_init_takes_series_alone_and_a_workbook_of_both(tmp_path):
    files = []
    for number, (_, rows) in enumerate(daily_table().groupby("station"), 1):
        dwd = rows.assign(STATIONS_ID=number, MESS_DATUM=rows["date"].dt.strftime("%Y%m%d"))
        content = dwd[["STATIONS_ID", "MESS_DATUM"]].assign(RSK=rows["value"]).to_csv(index=False)
        files.append(save(tmp_path, content, f"produkt_{number}.txt"))
    shown, text, records, _ = study_of(tmp_path, *files)
    assert (shown.count("DWD;"), "[stations]" in text) == (2, False)
    np.testing.assert_array_equal(records.extremes["value"], yearly_maxima(daily_table())["value"])
    book = tmp_path / "book.xlsx"
    with pd.ExcelWriter(book) as writer:
        stations_table().to_excel(writer, sheet_name="Gauges", index=False)
        maxima_table().to_excel(writer, sheet_name="Maxima", index=False)
    for arguments in ([book], [book, book], [book, book, "--sheet", "Gauges"]):
        _, text, records, _ = study_of(tmp_path, *arguments)
        assert [tomllib.loads(text)[name]["sheet"] for name in ("stations", "series")] == [
            "Gauges",
            "Maxima",
        ]
        assert_same(records.stations, stations_table())
