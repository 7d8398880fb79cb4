"""georfa event. Depths come from pandas, and return periods from the forward estimate."""

import io
import warnings

import networks
import numpy as np
import pandas as pd
import pytest
from commands import georfa_command
from released import FOLDERS, saved

import georfa

pytestmark = pytest.mark.filterwarnings("ignore::georfa.errors.GeorfaWarning")
DAY = 1440


def series(values, station="G000", start="2021-07-10", step="D", **more):
    dates = pd.date_range(start, periods=len(values), freq=step)
    return pd.DataFrame({"station": station, "date": dates, "value": values, **more})


def rate(atlas, *records, **options):
    return atlas.event(pd.concat(records, ignore_index=True), **{"units": "mm"} | options)


def design(atlas, minutes=DAY, years=100, **place):
    place = place or {"station": first_gauge(atlas)}
    return atlas.estimate(durations=minutes, return_periods=years, **place).iloc[0]


def first_gauge(atlas):
    return atlas.table("quantiles")["station"].iloc[0]


def fit(folder, rain, **keys):
    study = georfa.Study(
        series={"data": rain, "units": "mm", **keys}, growth={"simulations": 100}, grid=False
    )
    return georfa.run(study, folder, report=False, workers=1)


@pytest.fixture(scope="module")
def daily_rain():
    count = len(pd.date_range("1990-01-01", "2015-12-31"))
    return series(np.random.default_rng(3).gamma(0.15, 18, count).round(2), start="1990-01-01")


@pytest.fixture(scope="module")
def winters(tmp_path_factory, daily_rain):
    """One gauge's fixed days, October to March, in years that are named for their end."""
    folder = tmp_path_factory.mktemp("winters")
    return fit(folder, daily_rain, duration=["1d", "2d", "5d"], season=[10, 3])


@pytest.fixture(scope="module")
def fixed_days():
    return saved("polygons")


@pytest.mark.parametrize(
    ("name", "minutes", "step", "factor"),
    [
        ("polygons", DAY, DAY, 1),
        ("polygons", DAY, 60, 7 / 8),  # sliding, against fixed days
        ("polygons", DAY, 360, (4 / 3.875) * 7 / 8),
        ("covariates", DAY, DAY, 1.13),  # the study's own factor
        ("covariates", DAY, 60, 1),
        ("covariates", 60, 60, 8 / 7),  # clock hours, against depth ratios
        ("covariates", 60, 5, 1),
        ("few_gauges_2", DAY, DAY, 8 / 7),
        ("one_gauge_2", 360, 120, 3 / 2.875),
        ("recorders_2", DAY, DAY, 8 / 7),
        ("influence", 180, 10, 1),
    ],
)
def test_a_storm_equal_to_the_100_year_estimate_comes_back_as_100_years(
    name, minutes, step, factor
):
    atlas, steps = saved(name), minutes // step
    depth = design(atlas, minutes)["estimate"] / factor
    rain = series([0, 0, *[depth / steps] * steps, 0], first_gauge(atlas), step=f"{step}min")
    row = rate(atlas, rain, duration=minutes).iloc[0]
    assert row["depth"] == pytest.approx(depth)
    assert row["start"] == rain["date"][2]
    assert row["interval_factor"] == pytest.approx(factor, abs=5e-4)
    assert row["return_period"] == pytest.approx(100, rel=0.005)
    assert ("before rating" in row["basis"]) == (factor != 1)


def test_the_bounds_are_those_of_the_curve(fixed_days):
    hundred = design(fixed_days)
    for bound, column in (("upper", "lower"), ("lower", "upper")):
        row = rate(fixed_days, series([0, hundred[bound]], first_gauge(fixed_days))).iloc[0]
        assert row[column] == pytest.approx(100, rel=0.005)


@pytest.mark.parametrize("by_way_of_maxima", [False, True])
def test_clock_hours_stay_as_read_against_an_atlas_of_clock_hours(tmp_path, by_way_of_maxima):
    count = len(pd.date_range("2000-01-01", "2009-12-31 23:00", freq="h"))
    rain = series(np.random.default_rng(1).gamma(0.02, 9, count).round(1), "A", "2000", "h")
    if by_way_of_maxima:
        rain = georfa.annual_extremes(rain, duration=["1h", "24h"], units="mm").extremes
    atlas = fit(tmp_path, rain, duration=["1h", "24h"], min_years=10)
    depth = design(atlas, 60)["estimate"]
    for values, step in (([0, depth, 0], "h"), ([depth * 8 / 7 / 12] * 12, "5min")):
        row = rate(atlas, series(values, "A", step=step), duration="1h").iloc[0]
        assert row["return_period"] == pytest.approx(100, rel=0.005)


def test_depths_and_starts_are_those_that_pandas_finds(winters, daily_rain):
    table = rate(winters, daily_rain, from_="2001-12-20", to="2002-01-09", duration=["1d", "3d"])
    days = daily_rain.set_index("date")["value"]["2001-12-20":"2002-01-09"]
    for row, count in zip(table.itertuples(), (1, 3), strict=True):
        sums = days.rolling(count).sum().round(6)
        assert row.depth == pytest.approx(sums.max())
        assert row.start == sums.idxmax() - pd.Timedelta(days=count - 1)


def test_from_and_to_are_whole_days_and_included(fixed_days):
    hours = series([50.0, *[1.0] * 24, 50.0], first_gauge(fixed_days), "2021-07-09 23:00", "h")
    row = rate(fixed_days, hours, from_="2021-07-10", to="2021-07-10").iloc[0]
    assert (row["depth"], row["completeness"]) == (24, 1)
    assert rate(fixed_days, hours, from_="2021-07-10 01:00")["depth"].item() == 73


def test_the_rarest_duration_is_marked_and_a_dry_gauge_has_none(winters):
    depth = design(winters, 2 * DAY, 500)["estimate"]
    table = rate(winters, series([0, depth / 2, depth / 2, 0, 0, 0], start="2021-01-05"))
    assert table.loc[table["rarest"], "duration_min"].tolist() == [2 * DAY]
    assert table["warning"].str.contains("beyond what the region's data").tolist()[1]
    dry = rate(winters, series([0.0] * 6))
    assert dry["start"].isna().all()
    assert not dry["rarest"].any()
    assert (dry["depth"] == 0).all()
    assert (dry["return_period"] < 1.01).all()
    assert not dry["warning"].str.contains("beyond what|season").any()


def test_a_wet_week_is_rain_and_other_units_agree(fixed_days):
    gauge, steady = first_gauge(fixed_days), np.resize([0.1, 0.11, 0.12, 0.11], 2016)
    with pytest.warns(georfa.DataWarning, match="mm were assumed"):
        row = fixed_days.event(series(steady, gauge, step="5min")).iloc[0]
    assert row["depth"] == pytest.approx(288 * 0.11)
    inches = design(fixed_days)["estimate"] / 25.4
    with warnings.catch_warnings(action="error"):
        row = rate(fixed_days, series([0, inches], gauge), units="in", unit="in").iloc[0]
    assert (row["depth"], row["unit"]) == (pytest.approx(inches), "in")
    assert row["return_period"] == pytest.approx(100, rel=0.005)


def test_gauges_are_placed_by_the_atlas_the_record_or_a_stations_table(fixed_days):
    own, depth = first_gauge(fixed_days), design(fixed_days, lon=10.2, lat=45.1)["estimate"]
    place = {"lon": 10.2, "lat": 45.1}
    rain = [series([0, depth], name) for name in (own, "new", "lost", "far")]
    listed = pd.DataFrame({"station": ["new", "far"], "lon": [10.2, 20], "lat": 45.1})
    table = rate(fixed_days, *rain, stations=listed).set_index("station")
    assert table.loc["new", "return_period"] == pytest.approx(100, rel=0.005)
    assert table["basis"].str.contains("from the map")[[own, "new"]].tolist() == [False, True]
    assert table.loc[["lost", "far"], "return_period"].isna().all()
    assert (table["depth"].round(4) == round(depth, 4)).all()
    assert "no place on a map" in table.loc["lost", "warning"]
    assert "outside the atlas" in table.loc["far", "warning"]
    # The same id at another place is another gauge.
    for name in ("new", own):
        row = rate(fixed_days, series([0, depth], name, **place)).iloc[0]
        assert row["return_period"] == pytest.approx(100, rel=0.005)
        assert ("is elsewhere" in row["warning"]) == (name == own)
    home = design(fixed_days)
    row = rate(fixed_days, series([0, home["estimate"]], own, **home[["lon", "lat"]])).iloc[0]
    assert "from the map" not in row["basis"]


def test_a_daily_gauge_among_hourly_ones_has_no_hourly_depth():
    atlas = saved("few_gauges_2")
    one, other = atlas.table("quantiles")["station"].unique()[:2]
    table = rate(atlas, series([1.0] * 72, one, step="h"), series([10, 80, 5], other))
    assert table["depth"].fillna(-1).tolist() == [1, 24, -1, 80]
    assert table["warning"].str.contains("step does not give").tolist() == [0, 0, 1, 0]
    with pytest.warns(georfa.DataWarning, match="gives no depth for 1h"):
        assert rate(atlas, series([80], other))["duration_min"].tolist() == [DAY]
    with pytest.warns(georfa.DataWarning, match="gives no depth for 24h"):
        assert rate(atlas, series([1.0] * 23, one, step="h"))["duration_min"].tolist() == [60]


def test_sparse_days_are_days_but_a_regular_longer_step_is_not(winters):
    sparse = series([5, 0, 40, 0, 9, 0, 0, 3]).query("value > 0")
    assert rate(winters, sparse)["depth"].tolist() == [40, 40, 54]
    table = rate(winters, series([5, 40, 9, 3], step="2D"))
    assert table[["duration_min", "depth"]].to_numpy().tolist() == [[2 * DAY, 40]]


def test_a_gauge_that_lacks_a_duration_takes_the_maps_curve(tmp_path):
    stations, maxima = networks.simulate(8, 20, durations=(60, DAY))
    maxima = maxima[(maxima["station"] != "G003") | (maxima["duration_min"] == DAY)]
    settings = {"index": {}, "grid": False, "growth": {"simulations": 100}}
    study = networks.study(stations, maxima, durations={"smooth": False}, **settings)
    atlas = georfa.run(study, tmp_path, report=False, workers=1)
    depth = design(atlas, 60, **stations.loc[3, ["lon", "lat"]])["estimate"]
    table = rate(atlas, series([depth / 12] * 12 + [0] * 300, "G003", step="5min"))
    assert table["return_period"][0] == pytest.approx(100, rel=0.005)
    assert table["basis"].str.contains("from the map").tolist() == [True, False]


def test_gaps_and_impossible_values_are_named(fixed_days):
    ids = fixed_days.table("quantiles")["station"].unique()[:5]
    records = [[1, 40, 3, 0], [1, np.nan, 3, 0], [1, 40], [1, 5000, 3, 0], [np.nan] * 4]
    table = rate(fixed_days, *map(series, records, ids))
    assert table["completeness"].fillna(0).tolist() == [1, 0.75, 0.5, 0.75, 0]
    assert table["depth"].fillna(-1).tolist() == [40, 3, 40, 3, -1]
    assert table["warning"].str.contains("has gaps").tolist() == [0, 1, 1, 1, 0]
    assert table["warning"].str.contains("no readings").tolist() == [0, 0, 0, 0, 1]


def test_logs_of_wet_steps_and_running_totals(fixed_days):
    hours = series(np.resize([0, 0, 2.0, 5, 1, 0, 0], 72), first_gauge(fixed_days), step="h")
    wettest = hours["value"].rolling(24).sum().max()
    wet = hours[hours["value"] > 0]
    for absent, gaps in (("dry", False), (None, True)):
        row = rate(fixed_days, wet, absent=absent).iloc[0]
        assert (row["depth"], "has gaps" in row["warning"]) == (wettest, gaps)
    running = hours.assign(value=hours["value"].cumsum())
    assert rate(fixed_days, running, readings="running")["depth"].item() == wettest


def test_a_week_that_never_falls_is_questioned(fixed_days):
    running = series([0, 5, 40, 120, 150, 150, 151], first_gauge(fixed_days))
    with pytest.warns(georfa.DataWarning, match="never fall, as in a running total"):
        rate(fixed_days, running)
    with warnings.catch_warnings(action="error"):
        assert rate(fixed_days, running, readings="running")["depth"].item() == 80
        rate(fixed_days, running.assign(value=[0, 5, 40, 120, 150, 3, 0]))


def test_a_total_of_several_days_counts_only_in_windows_that_cover_it(winters):
    rain = series([4, 0, 0, 90, 7, 0, 0], days=[1, 1, 1, 3, 1, 1, 1])
    options = {"columns": {"days": "days"}}
    table = rate(winters, rain, **options)
    assert table["depth"].tolist() == [7, 7, 101]
    assert table["warning"].str.contains("may hide").tolist() == [True, True, False]
    cut = rate(winters, rain, from_="2021-07-12", **options).iloc[-1]
    assert (cut["depth"], "may hide" in cut["warning"]) == (7, True)


def test_calendar_months_are_whole(tmp_path, daily_rain):
    atlas = fit(tmp_path, daily_rain, duration="1mo")
    months = daily_rain.set_index("date")["value"]["2001-02":"2001-06"].resample("MS").sum()
    monthly = months.reset_index().assign(station="G000")
    for record, dates in ((daily_rain, {"from_": "2001-01-02", "to": "2001-07-30"}), (monthly, {})):
        row = rate(atlas, record, **dates).iloc[0]
        assert (row["depth"], row["start"]) == (pytest.approx(months.max()), months.idxmax())
        assert row["interval_factor"] == 1


@pytest.mark.parametrize(("start", "outside"), [("03-28", [0, 0, 1]), ("07-01", [1, 1, 1])])
def test_a_window_outside_the_season_is_named(winters, start, outside):
    table = rate(winters, series([30, 20, 10, 5, 5], start=f"2021-{start}"))
    assert table["warning"].str.contains("outside the atlas's season").tolist() == outside


@pytest.mark.parametrize("dated", [False, True])
def test_a_storm_in_the_fit_is_named(winters, daily_rain, dated, monkeypatch):
    days = daily_rain.set_index("date")["value"]
    peaks = {year: days[f"{year - 1}-10" : f"{year}-03"].idxmax() for year in range(1991, 2016)}
    maxima, table = winters.table("extremes"), winters.table
    maxima = maxima if dated else maxima.drop(columns="date")
    monkeypatch.setattr(winters, "table", lambda n: maxima if n == "extremes" else table(n))
    # In autumn, so that its year is named for the next.
    peak = next(day for day in peaks.values() if day.month > 9)

    def warning(depth, day):
        return rate(winters, series([depth, 0], start=day), duration="1d")["warning"].item()

    assert ("is in the fit as" if dated else "seems to be in the fit") in warning(days[peak], peak)
    assert ("may be in the fit" in warning(11, peak + pd.Timedelta(days=9))) == (not dated)
    assert "in the fit" not in warning(days[peak], peak.replace(year=2020))


def test_a_dated_storm_is_in_the_fit_for_a_gauge_that_was_not(fixed_days, monkeypatch):
    maxima, table = fixed_days.table("extremes").assign(date=None), fixed_days.table
    maxima.loc[maxima["station"].eq(first_gauge(fixed_days)).idxmax(), "date"] = "2021-07-11"
    monkeypatch.setattr(fixed_days, "table", lambda n: maxima if n == "extremes" else table(n))
    for start, named in (("2021-07-10", True), ("2021-07-20", False)):
        row = rate(fixed_days, series([0, 60], "new", start, lon=10.2, lat=45.1)).iloc[0]
        assert ("in the fit at other gauges" in row["warning"]) == named


def test_an_atlas_without_maxima_says_that_it_cannot_tell(fixed_days):
    for atlas, tells in ((saved("ratios"), False), (fixed_days, True)):
        row = rate(atlas, series([0, 50], first_gauge(atlas))).iloc[0]
        assert ("keeps no annual maxima" in row["basis"]) == (not tells)


def test_a_record_of_years_is_questioned(winters, daily_rain):
    with pytest.warns(georfa.DataWarning, match="may be of different storms"):
        rate(winters, daily_rain)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"from_": "10/07/2021"}, "from takes a date such as"),
        ({"unit": "l/s/ha"}, "table is of depths. Give the unit mm"),
        ({"to": "2021-02-30"}, "to takes a date such as"),
        ({"from_": "2021-07-12", "to": "2021-07-11"}, "is after to"),
        ({"from_": "2021-08-01"}, "It runs from 2021-07-10 to 2021-07-15"),
        ({"to": "2020-08-01"}, "no usable value in those dates"),
        ({"duration": "36h"}, "gives no depth for 36h"),
        ({"duration": "9d"}, "No estimate for 9d"),
        ({"units": "m3/s"}, "holds flows"),
        ({"season": (4, 10)}, "no meaning for one storm"),
        ({"station": "other"}, r"No gauge of the record \(other\) has a curve"),
        ({"crs": 32632}, "crs is that of the stations file"),
        ({"plot": "storm.jpg"}, "plot must end in"),
    ],
)
def test_bad_questions_are_refused(winters, options, message):
    with pytest.raises(georfa.InputError, match=message):
        rate(winters, series([0, 5, 50, 3, 0, 0]), **options)


def test_low_flows_and_maxima_are_refused(fixed_days):
    with pytest.raises(georfa.InputError, match="this atlas is of low flow"):
        rate(saved("low_flows_2"), series([1, 2]))
    with pytest.raises(georfa.InputError, match="holds maxima"):
        rate(fixed_days, networks.simulate(2, 5)[1])


@pytest.mark.parametrize("name", ["polygons", "one_gauge_2"])
def test_the_command_prints_writes_and_draws(name, tmp_path, capfd):
    atlas, record = saved(name), tmp_path / "week.csv"
    rain = series([2.0] * 72, first_gauge(atlas), step="h")
    pd.concat([rain, rain.assign(station="stray")]).to_csv(record, index=False)
    command = "event", FOLDERS[name] / "atlas", record, "--units", "mm", "--from", "2021-07-11"
    printed = georfa_command(capfd, *command)
    table = pd.read_csv(io.StringIO(printed.out), parse_dates=["start"])
    assert list(table)[:7] == [
        *("station", "duration_min", "start", "depth", "return_period", "lower", "upper")
    ]
    assert (table["depth"] == table["duration_min"] / 30).all()
    assert (table["start"] == "2021-07-11").all()
    assert "no place on a map (1 gauge: stray)" in printed.err
    out, plot = tmp_path / "event.csv", tmp_path / "event.svg"
    done = georfa_command(capfd, *command, "--out", out, "--plot", plot)
    assert "Each gauge's rarest duration" in done.out
    assert out.read_text(encoding="utf-8") == printed.out
    assert "The storm" in plot.read_text(encoding="utf-8")
    assert "overwrite the input" in georfa_command(capfd, *command, "--out", record).err
    assert "No such option" in georfa_command(capfd, *command, "--year-start", "10").err


def test_september_2013_in_the_front_range(shared, tmp_path):
    folder = shared / "networks" / "front_range"
    rain = pd.read_csv(folder / "daily.csv.gz", parse_dates=["date"])
    keys = {"duration": ["1d", "4d"], "season": [4, 10], "years": [1990, 2012]}
    study = georfa.Study(
        stations=pd.read_csv(folder / "stations.csv"),
        series={"data": rain, "units": "mm", **keys},
        growth={"simulations": 100},
        regions={"count": 1},
        grid=False,
    )
    atlas = georfa.run(study, tmp_path / "atlas", report=False, workers=1)
    plot = tmp_path / "storm.svg"
    table = rate(atlas, rain, from_="2013-09-09", to="2013-09-16", plot=plot)
    week = rain.pivot(index="date", columns="station", values="value")["2013-09-09":"2013-09-16"]
    week = week.dropna(axis=1, how="all").fillna(0)
    for days in (1, 4):
        found = table[table["duration_min"] == days * DAY].set_index("station")["depth"].dropna()
        assert found.to_dict() == pytest.approx(week.rolling(days).sum().max().to_dict())
    boulder = table[table["station"] == "USC00050848"]
    assert (boulder["return_period"] > 1000).all()
    assert not table["warning"].str.contains("in the fit").any()
    assert "rarest duration" in plot.read_text(encoding="utf-8")
