"""Annual extremes, against pandas and against series built to have a known answer."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from gauge_files import assert_same, daily_table, read, save

from georfa.errors import InputError, collect_warnings
from georfa.steps import annual_extremes


def dry(start, end, storms=None, step="D", fill=0.0):
    frame = pd.DataFrame(
        {"station": "A", "date": pd.date_range(start, end, freq=step), "value": fill}
    )
    for date, value in (storms or {}).items():
        frame.loc[frame["date"] == date, "value"] = value
    return frame


def by_year(series, **options):
    with collect_warnings():
        return annual_extremes(series, **options).extremes.set_index("year")["value"].to_dict()


def rolled(frame, steps, start, statistic):
    """pandas' moving windows inside each year, which is named for its end."""
    year = (frame["date"].dt.year + ((frame["date"].dt.month >= start) & (start > 1))).rename(
        "year"
    )
    return frame.groupby(["station", year])["value"].apply(
        lambda values: statistic(values.rolling(steps))
    )


@pytest.mark.parametrize(
    ("step", "duration", "steps"),
    [("D", "1d", 1), ("D", "5d", 5), ("h", "6h", 6), ("10min", "1h", 6)],
)
@pytest.mark.parametrize("start", [1, 10])
def test_moving_maxima_agree_with_pandas(step, duration, steps, start):
    first = pd.Timestamp(1967, start, 1)
    frame = daily_table(
        first, first + pd.DateOffset(years=1 if step == "10min" else 4, minutes=-1), step=step
    )
    frame["value"] /= 10
    found = annual_extremes(frame, duration=duration, year_start=start, units="mm").extremes
    assert_same(
        found, rolled(frame, steps, start, lambda windows: windows.sum().max()).reset_index(), 1e-6
    )


def test_storms_on_the_last_and_first_day_of_a_year():
    storms = {"2000-12-31": 80, "2001-01-01": 50, "2001-09-30": 60, "2001-10-01": 70}
    frame = dry("1999-10-01", "2002-12-31", storms)
    assert by_year(frame, units="mm") == {2000: 80, 2001: 70, 2002: 0}
    assert by_year(frame, units="mm", year_start="October") == {2000: 0, 2001: 80, 2002: 70}
    assert by_year(frame, units="mm", duration="2d") == {2000: 80, 2001: 130, 2002: 0}
    assert by_year(frame, units="mm", duration="2d", year_start=10) == {
        2000: 0,
        2001: 130,
        2002: 70,
    }


def test_absent_rows_are_gaps_not_neighbours():
    frame = dry("2001-01-01", "2001-12-31", {"2001-03-01": 40, "2001-03-05": 30})
    frame = frame[~frame["date"].between("2001-03-02", "2001-03-04")]
    assert by_year(frame, duration="2d") == {2001: 40}
    assert by_year(frame, duration="5d") == {2001: 70}


def test_completeness_and_the_list_of_rejected_years():
    frame = dry("2001-01-01", "2002-12-31", {"2001-12-01": 40, "2002-12-01": 90})
    frame.loc[:35, "value"] = np.nan  # 329 of 365 is 90.1%
    frame.loc[365:401, "value"] = np.nan  # 328 is 89.9%
    result = annual_extremes(frame)
    assert result.extremes["year"].tolist() == [2001]
    assert result.rejected_years[["year", "value", "present", "expected"]].to_numpy().tolist() == [
        [2002, 90, 328, 365]
    ]
    assert result.quality[["year", "flag"]].to_numpy().tolist() == [
        [2002, "record_in_rejected_year"]
    ]
    assert by_year(frame, completeness=0.85) == {2001: 40, 2002: 90}
    with pytest.raises(InputError, match=r"no gauge has a year with 95% .* fullest has 90%"):
        annual_extremes(frame, completeness=0.95)


def test_seasons():
    frame = dry(
        "2000-01-01",
        "2002-12-31",
        {"2000-03-31": 90, "2000-04-01": 20, "2000-11-01": 95, "2001-10-31": 30},
    )
    assert by_year(frame, season=(4, 10)) == {2000: 20, 2001: 30, 2002: 0}
    assert by_year(frame, season=("Nov", "Mar")) == {2001: 95, 2002: 0}
    summers = read(frame[frame["date"].dt.month.between(4, 10)])
    assert summers.extremes["value"].tolist() == [20, 30, 0]
    assert "only April to October" in summers.warned
    with pytest.raises(InputError, match="cut in two"):
        annual_extremes(frame, season=(4, 10), year_start=7)


def test_calendar_months_from_days_and_from_months():
    frame = daily_table("2000-01-01", "2002-12-31")
    months = (
        frame.groupby(["station", pd.Grouper(key="date", freq="ME")])["value"].sum().reset_index()
    )
    for duration, steps in [("1mo", 1), ("3mo", 3)]:
        expected = rolled(months, steps, 1, lambda windows: windows.sum().max()).reset_index()
        for source in (frame, months):
            assert_same(annual_extremes(source, duration=duration).extremes, expected, 1e-6)
    assert annual_extremes(months.drop(index=5)).rejected_years["year"].tolist() == [2000]


def river(start="2000-04-01", end="2003-03-31"):
    frame = dry(start, end)
    return frame.assign(
        value=np.exp(2 + np.cumsum(np.random.default_rng(4).normal(0, 0.05, len(frame))))
    )


def test_low_flows_by_climatic_year():
    frame = river()
    frame.loc[frame["value"].rolling(7, center=True).mean().idxmin(), "value"] = np.nan
    expected = rolled(frame, 7, 4, lambda windows: windows.mean().min()).reset_index()
    stated, inferred = read(frame, units="m3/s"), read(frame)
    for records in (stated, inferred):
        assert_same(records.extremes, expected, 1e-6)
        assert (records.quantity.unit, records.quantity.tail, records.labels) == (
            "m3/s",
            "lower",
            {10080: "7d"},
        )
    assert stated.warned == ""
    assert "read as river flows" in inferred.warned
    southern = read(
        frame, pd.DataFrame({"station": ["A"], "lon": 150.0, "lat": -35.0}), units="m3/s"
    )
    assert "October to September" in southern.said


def test_a_dry_river_gives_exactly_zero():
    frame = river()
    frame.loc[500:510, "value"] = 0
    assert by_year(frame, units="m3/s")[2002] == 0


def test_labels_follow_the_step():
    assert read(daily_table(), duration=["24h", "72h"]).labels == {1440: "1d", 4320: "3d"}
    hourly = dry(
        "2001-01-01", "2001-12-31 21:00", {"2001-05-01 21:00": 30, "2001-05-02 00:00": 25}, "3h"
    )
    assert read(hourly).labels == {180: "3h", 360: "6h", 720: "12h", 1440: "24h"}
    records = read(hourly, duration="1d")
    assert (records.labels, records.extremes["value"].item(), records.step_minutes) == (
        {1440: "24h"},
        55,
        180,
    )


def test_clock_changes_and_separate_time_columns(tmp_path):
    frame = dry(
        "2001-01-01", "2001-12-31 23:00", {"2001-10-28 01:00": 30, "2001-10-28 02:00": 25}, "h"
    )
    local = frame.assign(
        date=frame["date"].dt.tz_localize("Etc/GMT-1").dt.tz_convert("Europe/Paris")
    )
    apart = frame.assign(date=frame["date"].dt.date, time=frame["date"].dt.strftime("%H:%M"))
    for table in (local, apart):
        assert by_year(
            save(tmp_path, table.to_csv(index=False)), duration="2h", completeness=1
        ) == {2001: 55}


def test_steps_that_cannot_give_what_is_asked():
    daily, hourly = (
        dry("2001-01-01", "2001-12-31"),
        dry("2001-01-01", "2001-03-01", step="h").assign(station="B"),
    )
    tips = hourly.assign(
        date=pd.Timestamp("2001")
        + pd.to_timedelta(np.cumsum(np.resize([5, 5, 7, 13, 301], len(hourly))), "min")
    )
    for series, options, message in [
        (daily, {"duration": "5min"}, "step of 1d, so they give no 5min extremes.*depth ratios"),
        (daily, {"duration": "36h"}, "whole number of steps"),
        (pd.concat([daily, hourly]), {}, "gauge A has a step of 1d, but others have 1h"),
        (pd.concat([daily, hourly[:9]]), {}, "gauge B .* closer than the usual step"),
        (tips, {}, "irregular"),
    ]:
        with pytest.raises(InputError, match=message):
            annual_extremes(series, **options)


@pytest.mark.parametrize(("network", "months"), [("trentino", (1, 12)), ("front_range", (4, 10))])
def test_real_daily_networks(shared, network, months):
    folder = shared / "networks" / network
    records = read(folder / "daily.csv.gz", folder / "stations.csv")
    daily = pd.read_csv(folder / "daily.csv.gz")
    years = daily.groupby(["station", daily["date"].str[:4].astype(int).rename("year")])[
        "value"
    ].agg(["max", "size"])
    years = years.reset_index()
    length = 214 if months == (4, 10) else 365 + (years["year"] % 4 == 0)
    assert_same(
        records.extremes,
        years[years["size"] >= 0.9 * length].rename(columns={"max": "value"}).drop(columns="size"),
        1e-7,
    )


def test_real_flows_and_months(shared):
    france = read(
        shared / "networks/france_flow/daily.csv.gz", shared / "networks/france_flow/stations.csv"
    )
    assert (
        france.quantity.unit,
        france.extremes["station"].nunique(),
        "area_km2" in france.stations,
    ) == (
        "m3/s",
        19,
        True,
    )
    path = shared / "examples/delaware_flow/daily_flow_m3s.csv"
    flows = pd.read_csv(path, parse_dates=["date"]).melt("date", var_name="station")
    expected = (
        rolled(flows, 7, 4, lambda windows: windows.mean().min())
        .reset_index()
        .query("1945 < year < 2026")
    )
    assert_same(read(path).extremes, expected, 1e-6)
    folder = Path(shared / "examples/colorado_monthly")
    colorado = read(folder / "monthly.csv.gz", folder / "stations.csv")
    assert (colorado.extremes.groupby("station").size() >= 20).sum() == 247
    assert colorado.stations["station"].iloc[0] == "028468"
