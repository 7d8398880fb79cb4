"""georfa extremes and georfa init."""

import io
import tomllib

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
    series = save(tmp_path, maxima_table().to_csv(index=False))
    out = tmp_path / "studies" / "study.toml"
    georfa("init", stations, series, "--out", out, "--units", "cm")
    text = out.read_text(encoding="utf-8")
    assert tomllib.loads(text)["stations"] == {"path": "../the stations é.csv"}
    assert "# 24 annual maxima (1d) at 4 gauges, 1998 to 2003." in text
    study = Study.open(out)
    assert_same(
        load_records(study.stations, study.series).extremes,
        maxima_table().eval("value = value * 10"),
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
