"""Running totals, intensities, wet-only logs, mixed steps and clock changes, against pandas."""

import numpy as np
import pandas as pd
import pytest
from gauge_files import daily_table, read

from georfa.errors import InputError


def record(step="h", start="2001-01-01", end="2002-12-31 23:59", wet=0.05):
    random, times = np.random.default_rng(8), pd.date_range(start, end, freq=step, name="date")
    storms = np.repeat(random.random(len(times) // 6 + 1) < wet, 6)[: len(times)]
    return pd.Series((random.gamma(0.8, 1.5, len(times)) * storms).round(1), times, name="A")


def maxima(series, steps=1):
    return series.groupby(series.index.year).apply(lambda x: x.rolling(steps).sum().max()).tolist()


def values(series, **keys):
    table = series.rename("value").rename_axis("date").reset_index().assign(station="A")
    return pytest.approx(read(table, **keys).extremes["value"].tolist())


@pytest.mark.parametrize("reset", ["day", "nine o'clock", "month", "year", "never"])
def test_running_totals(reset):
    rain = record()
    times = rain.index - pd.Timedelta(hours=9 if reset == "nine o'clock" else 0)
    period = {"month": times.to_period("M"), "year": times.year, "never": times.year > 0}
    running = rain.groupby(period.get(reset, times.date)).cumsum().round(1) / 2
    with pytest.raises(InputError, match=r'only rise between resets.*readings = "running"'):
        values(running)
    assert maxima(rain / 2, 3) == values(running, readings="running", duration="3h")
    with pytest.raises(InputError, match="fall as often as they rise"):
        values(rain, readings="running")


def test_a_reset_on_a_wet_day_a_gap_and_a_dropout():
    rain = daily_table(ids=["A"]).set_index("date")["value"].clip(upper=30)
    rain["2000-06-01":"2000-06-30"], rain["2000-06-05"], rain["2000-07-01"] = 0, 4, 70
    rain["2001-03-10":"2001-03-14"] = 25
    running = rain.groupby(rain.index.to_period("M")).cumsum()
    running["2001-03-10":"2001-03-13"] = np.nan
    running["2001-08-25"] = 0
    assert values(running, readings="running") == [70, 30]


def test_a_weighing_gauge_that_sinks_and_rises_counts_no_rain_twice():
    level = pd.Series(100.0, pd.date_range("2001", "2001-12-31"))
    level["2001-05-01":], level["2001-05-02"] = 140, 135
    assert values(level, readings="running", duration="5d") == [40]


def test_intensities():
    rain = record("10min", end="2001-12-31 23:59")
    assert maxima(rain, 6) == values(rain * 6, readings="intensities", duration="1h")
    assert maxima(rain, 6) == values(rain * 6 / 25.4, units="in/h", duration="1h")
    months = pd.Series(2.0, pd.date_range("2001", periods=12, freq="MS"))
    assert values(months, units="mm/day") == [62]


def test_a_log_of_wet_steps_runs_from_its_first_row_to_its_last():
    rain = record("5min", "2000-12-20", "2002-06-30", wet=0.01)
    for log in (rain[rain > 0], rain.mask(rain == 0)):
        with pytest.raises(InputError, match='absent = "dry"') as error:
            values(log)
        assert "completeness" not in str(error.value)
        assert maxima(rain["2001":"2001"], 12) == values(log, absent="dry", duration="1h")
    records = read(rain[rain > 0].reset_index(), absent="dry")
    assert records.step_minutes == 5
    assert records.tables["rejected_years"]["year"].unique().tolist() == [2000, 2002]
    assert records.stations["map_mm"].item() == pytest.approx(
        rain["2001":"2002-05"].resample("MS").sum().groupby(lambda t: t.month).mean().sum(),
        rel=0.02,
    )


def test_tips_to_the_second_and_tips_that_share_a_minute():
    random = np.random.default_rng(3)
    starts = np.r_[0, random.integers(0, 364 * 86400, 60), 364 * 86400]
    seconds = np.sort((starts[:, None] + random.integers(0, 1500, (62, 40))).ravel())
    tips = pd.Series(0.2, pd.Timestamp("2001") + pd.to_timedelta(seconds, "s"))
    minutes = tips.set_axis(tips.index.floor("min"))
    assert maxima(minutes.resample("min").sum(), 10) == values(
        minutes, absent="dry", duration="10min"
    )
    assert maxima(tips.resample("min").sum(), 60) == values(tips, absent="dry", duration="1h")


def test_a_year_with_no_row_is_not_dry_and_a_code_stays_a_gap():
    rain = daily_table("2000-01-01", "2003-12-31", ids=["A"]).set_index("date")["value"]
    log = rain[(rain > 0) & (rain.index.year != 2001)].reindex(
        rain.index[
            ((rain > 0) & (rain.index.year != 2001)) | (rain.index.to_period("Q") == "2003Q2")
        ],
    )
    log["2003-04":"2003-06"] = -999
    records = read(log.reset_index(), absent="dry")
    assert records.extremes["year"].tolist() == [2000, 2002]
    assert "over a year with no row as gaps" in records.warned


def test_blanks_before_a_gauge_opened_are_not_dry():
    rain = daily_table().pivot(index="date", columns="station", values="value")
    rain.loc[:"2000-10-31", "007"] = 0
    found = read(rain.mask(rain == 0), absent="dry").extremes
    assert found["year"].tolist() == [2001, 2000, 2001]


def test_hourly_totals_give_no_five_minute_rain_because_of_one_stray_time():
    rain = record()
    log = pd.concat([rain[rain > 0], pd.Series(0.1, [pd.Timestamp("2001-06-01 10:07")])])
    with pytest.raises(InputError, match="step of 1h, so they give no 5min"):
        values(log, absent="dry", duration="5min")


def test_a_log_that_writes_more_often_in_rain():
    rain = record("5min", end="2001-12-31 23:45", wet=0.02)
    log = rain[(rain > 0) | (rain.index.minute % 15 == 0)]
    quarters = rain.resample("15min", closed="right", label="right").sum()
    assert maxima(quarters, 4) == values(log, duration="1h")
    assert maxima(rain) == values(log, duration="5min", absent="dry")
    with pytest.raises(InputError, match="step of 15min"):
        values(log, duration="5min")


def test_a_record_whose_step_changed():
    rain = record("15min", end="2002-12-31 23:00")
    hours = rain.resample("h", closed="right", label="right").sum()
    log = pd.concat([hours["2001":"2001"], rain["2002":]])
    assert maxima(hours, 2) == values(log, duration="2h")
    assert maxima(rain["2002":]) == values(log, duration="15min", completeness=0.1)
    assert maxima(rain["2002":], 4) == values(log, duration="1h", years=(2002, 2002))


def test_flows_at_mixed_steps_are_averaged():
    flow = pd.Series(10.0, pd.date_range("2001", "2001-12-31 23:00", freq="h"))
    quarters = pd.Series([20.0, 40, 60], pd.date_range("2001-05-01 10:15", periods=3, freq="15min"))
    log = pd.concat([flow, quarters])
    assert values(log, units="m3/s", extreme="max", duration="1h") == [(20 + 40 + 60 + 10) / 4]


@pytest.mark.parametrize(
    ("zone", "standard", "night"),
    [
        ("America/Chicago", "Etc/GMT+6", "2001-10-28 00:00"),
        ("Europe/Dublin", "UTC", "2001-10-28 00:00"),
        ("Australia/Sydney", "Etc/GMT-10", "2001-03-25 01:00"),
    ],
)
def test_the_hour_that_comes_twice(zone, standard, night):
    rain = record("30min", end="2001-12-31 22:30")
    rain.loc[pd.date_range(night, periods=4, freq="30min")] = [30, 10, 30, 25]
    placed = rain.tz_localize(standard).tz_convert(zone)
    local = placed.tz_localize(None)
    for rule in ("refuse", "largest"):
        with pytest.raises(InputError, match=r"twice.*Set timezone"):
            values(local, repeats=rule)
    for log in (local, local[::-1], rain, placed):
        assert values(log, timezone=zone, duration="2h") == [95]
    table = local.reset_index().assign(tz=zone)
    assert read(table, duration="2h").extremes["value"].tolist() == [95]


def test_daily_dates_with_a_summer_offset_keep_their_day():
    rain = daily_table(ids=["A"]).set_index("date")["value"]
    rain["2001-07-01"] = 200
    summers = rain[rain.index.month.isin([7, 8, 9])]
    assert maxima(summers) == values(rain.tz_localize("Europe/Paris"), season=(7, 9))
