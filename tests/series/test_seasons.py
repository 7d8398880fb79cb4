"""The dates of annual extremes, their seasons, and the largest storms."""

import networks
import numpy as np
import pandas as pd
import pytest
import released
from commands import georfa_command
from gauge_files import daily_table, read, save
from scipy import stats

import georfa
from georfa.errors import InputError, collect_warnings
from georfa.regions.clustering import cluster_stations
from georfa.series.seasonality import seasonality


def by_pandas(daily, days, year_start):
    """The first day of each year's largest window, of those that lie inside the year."""
    wide = daily.pivot(index="date", columns="station", values="value").asfreq("D").fillna(0)
    # Days beyond the record count as gaps.
    wide = wide.reindex(pd.date_range(*(wide.index[[0, -1]] + pd.to_timedelta([-366, 366], "D"))))
    years = wide.index.year + ((wide.index.month >= year_start) & (year_start > 1))
    ends = {
        year: part.fillna(0).rolling(days).sum().round(5).idxmax()
        for year, part in wide.groupby(years)
        if len(part) >= days
    }
    return pd.concat(ends, names=["year"]) - pd.Timedelta(days=days - 1)


def assert_dates_of_pandas(daily, year_start, **keys):
    with collect_warnings():
        found = georfa.annual_extremes(
            daily, duration=["1d", "2d", "5d"], year_start=year_start, units="mm", **keys
        ).extremes
    for minutes, rows in found.groupby("duration_min"):
        expected = by_pandas(daily, minutes // 1440, year_start)
        dates = rows.set_index(["year", "station"])["date"]
        same = dates == expected[dates.index]
        if keys:
            # A first window that would start before the season starts with it.
            same |= (dates.dt.strftime("%m%d") == "0401") & (expected[dates.index] < dates)
        assert same.all()
    return found


@pytest.mark.parametrize("year_start", [1, 10])
def test_a_storm_over_new_year_has_the_date_that_pandas_finds(year_start):
    daily = daily_table("1999-10-01", "2003-12-31").astype({"date": "M8[s]"})
    daily.loc[daily["date"].between("2000-12-31", "2001-01-01"), "value"] = 200
    found = assert_dates_of_pandas(daily, year_start)
    two_days = found.query("duration_min == 2880 and year == 2001")
    assert (two_days["date"] == ("2000-12-31" if year_start == 10 else "2001-01-01")).all()


@pytest.mark.parametrize(
    ("network", "year_start", "keys"),
    [
        ("trentino", 1, {}),
        ("trentino", 10, {}),
        ("front_range", 1, {"season": (4, 10)}),
        ("front_range", 11, {"season": (4, 10)}),
    ],
)
def test_real_records_have_the_dates_that_pandas_finds(shared, network, year_start, keys):
    daily = pd.read_csv(shared / "networks" / network / "daily.csv.gz", parse_dates=["date"])
    assert len(assert_dates_of_pandas(daily, year_start, **keys)) > 4000


def test_steps_months_minima_and_dry_years():
    hours = pd.Series(0.0, pd.date_range("2001", "2002-12-31 23:00", freq="h"), name="A")
    hours["2001-06-03 14:00":"2001-06-03 15:00"] = [5, 9]
    found = read(hours.rename_axis("date").reset_index(name="value"), duration=["1h", "2h", "1mo"])
    dates = found.extremes.set_index("year")["date"]
    expected = ["2001-06-03 15:00", "2001-06-03 14:00", "2001-06-01 00:00"]
    assert dates[2001].tolist() == pd.to_datetime(expected).tolist()
    assert dates[2002].isna().all()
    days = pd.date_range("2001-04-01", "2002-03-31")
    flows = pd.DataFrame({"date": days, "value": 5 + np.abs(np.arange(365) - 150.0)})
    assert read(flows, units="m3/s").extremes["date"].item() == days[147]


DATES = ["2001-03-14", "2002-11-02", "2003-07-30"]


@pytest.mark.parametrize(
    "text",
    [
        "year,date,value\n2001,2001-03-14,50\n2002,2002-11-02,60\n2003,2003-07-30,70",
        "year,date,value\n2001,14/03/2001,50\n2002,02/11/2002,60\n2003,30/07/2003,70",
        "year,date,value\n2001,14 Mar,50\n2002,2 Nov,60\n2003,30 Jul,70",
        "date,value\n2001-03-14,50\n2002-11-02,60\n2003-07-30,70",
        "year,month,day,value\n2001,3,14,50\n2002,11,2,60\n2003,7,30,70",
        "year,doy,value\n2001,73,50\n2002,306,60\n2003,211,70",
    ],
)
def test_a_table_of_maxima_keeps_its_dates(tmp_path, text):
    records = read(save(tmp_path, text))
    assert records.extremes["date"].tolist() == pd.to_datetime(DATES).tolist()
    assert "date" not in records.warned


@pytest.mark.parametrize(
    ("cells", "kept", "said"),
    [
        (["2001-03-14", "", "2003-07-30"], 2, ""),
        (["2001-03-14", "NA", "2003-07-30"], 2, ""),
        (["2001-03-14", "spring", "2003-07-30"], 0, "row 3, column 'date': 'spring' is not a"),
        (["01/03/2001", "02/11/2002", "03/07/2003"], 0, "date_order"),
        (["2001-03-14", "2012-11-02", "2003-07-30"], 2, "2012-11-02 for 2002"),
        (["2001-12-31", "2002-12-31", "2003-12-31"], 0, "names of years or months"),
        (["2001-03", "2002-11", "2003-07"], 0, "names of years or months"),
        (["2001-02-28", "2002-11-30", "2003-07-31"], 0, "names of years or months"),
    ],
)
def test_a_doubtful_date_is_named_and_costs_no_value(tmp_path, cells, kept, said):
    rows = [f"{2001 + place},{cell},{50 + place}" for place, cell in enumerate(cells)]
    records = read(save(tmp_path, "\n".join(["year,date,value", *rows])))
    assert records.extremes["value"].tolist() == [50, 51, 52]
    assert records.extremes.reindex(columns=["date"])["date"].count() == kept
    assert said in records.said


def test_one_date_is_not_given_to_several_durations(tmp_path):
    rows = [f"{date[:4]},{date},20,50" for date in DATES]
    records = read(save(tmp_path, "\n".join(["year,date,1h,24h", *rows])))
    assert "date" not in records.extremes and "a row has several values" in records.said


def test_monthly_maxima_keep_their_day_only_if_they_state_it():
    daily = daily_table("2000-01-01", "2003-12-31").astype({"date": "M8[s]"})
    months = daily.loc[
        daily.groupby(["station", daily["date"].dt.to_period("M")])["value"].idxmax()
    ]
    keys = {"readings": "maxima", "duration": "1d"}
    assert read(months, **keys).extremes["date"].equals(read(daily).extremes["date"])
    months["date"] = months["date"].dt.to_period("M").dt.start_time
    assert "date" not in read(months, **keys).extremes


def test_the_dates_of_the_command_read_back(tmp_path, capsys):
    daily = daily_table("2000-01-01", "2003-12-31")
    daily.to_csv(tmp_path / "daily.csv", index=False)
    for name in ("maxima.csv", "maxima.xlsx"):
        options = "--duration", "1d,3d", "--out", tmp_path / name
        assert georfa_command(capsys, "extremes", tmp_path / "daily.csv", *options).status == 0
        assert read(tmp_path / name).extremes.equals(read(daily, duration=["1d", "3d"]).extremes)
    assert "00:00" not in (tmp_path / "maxima.csv").read_text()


def planted(centres, shares=None, spread=25, years=50, gauges=400):
    """Dates about some days of the year."""
    random = np.random.default_rng(1)
    days = random.choice(centres, gauges * years, p=shares) + random.normal(
        0, spread, gauges * years
    )
    dates = pd.Timestamp("2001") + pd.to_timedelta(np.floor((days - 0.5) % 365), "D")
    return pd.DataFrame(
        {"station": np.arange(gauges).repeat(years), "duration_min": 1440, "date": dates}
    )


def test_the_statistics_are_those_of_scipy():
    rows = planted([5], gauges=1)
    rows["date"] += pd.to_timedelta(365 * (np.arange(50) % 4), "D")
    dates = rows["date"].dt
    angles = 2 * np.pi * (dates.day_of_year - 0.5) / np.where(dates.is_leap_year, 366, 365)
    found, length = seasonality(rows).iloc[0], 1 - stats.circvar(angles)
    assert found["mean_day"] == pytest.approx(stats.circmean(angles) * 365 / (2 * np.pi) + 0.5)
    assert found["concentration"] == pytest.approx(length)
    assert np.log(found["p_value"]) == pytest.approx(-50 * length**2)


@pytest.mark.parametrize("spread", [25, 60])
def test_a_season_over_new_year_is_found(spread):
    found = seasonality(planted([360], spread=spread))
    assert (found["seasons"] == 1).mean() > 0.97
    assert stats.circmean(found["mean_day"].dropna(), high=365) == pytest.approx(360, abs=1.5)
    # That of a wrapped normal distribution.
    expected = np.exp(-((2 * np.pi * spread / 365) ** 2) / 2)
    assert found["concentration"].mean() == pytest.approx(expected, abs=0.015)


@pytest.mark.parametrize(
    ("centres", "shares", "least"),
    [([15, 197], None, 0.99), ([15, 197], [0.7, 0.3], 0.97), ([15, 137], None, 0.85)],
)
def test_two_seasons_are_not_reported_as_one(centres, shares, least):
    found = seasonality(planted(centres, shares))
    assert (found["seasons"] == 2).mean() > least
    assert found["mean_day"][found["seasons"] != 1].isna().all()


def test_dates_with_no_season_seldom_show_one():
    found = seasonality(planted([0], spread=5000, gauges=2000))
    assert (found["p_value"] < 0.05).mean() == pytest.approx(0.05, abs=0.015)
    assert (found["seasons"] == 0).mean() > 0.88


def test_december_is_clustered_with_january():
    days = np.array([355, 360, 364, 2, 6, 10, 150, 155, 160, 170, 175, 180, np.nan])
    stations = pd.DataFrame({"station": list("ABCDEFGHIJKLM"), "mean_day": days})
    found = cluster_stations(stations, ["mean_day"], count=3)
    assert found.labels.tolist() == ["1"] * 6 + ["2"] * 6 + ["3"]
    assert "1 gauge with no single season" in " ".join(found.summary)
    with pytest.raises(InputError, match="needs extremes with their dates"):
        cluster_stations(stations, ["concentration"], count=2)


@pytest.fixture(scope="module")
def atlas(tmp_path_factory):
    """Winter storms in the west, summer ones in the east, and a great one in the spring of 1990."""
    stations, maxima = networks.simulate(16, 30)
    east = maxima["station"].isin(stations["station"][stations["lon"] > 10])
    days = np.where(east, 200, 0) + np.random.default_rng(0).normal(0, 20, len(maxima))
    maxima["date"] = pd.to_datetime(maxima["year"].astype(str), format="%Y")
    maxima["date"] += pd.to_timedelta(days.round() % 365, "D")
    struck = maxima.index[maxima["year"] == 1990][:4]
    maxima.loc[struck, "date"] = pd.to_datetime(
        ["1990-04-20", "1990-04-21", "1990-04-19", "1990-04-24"]
    )
    maxima.loc[struck, "value"] = stations["true_index"][:4].to_numpy() * [3.2, 2, 1.5, 1]
    study = networks.study(
        stations,
        maxima,
        {"interval_factor": 1.13},
        regions={"attributes": ["mean_day"], "count": 2},
        growth={"simulations": 100},
        grid=False,
    )
    with collect_warnings():
        return georfa.run(study, tmp_path_factory.mktemp("seasons") / "atlas")


def test_a_study_forms_regions_by_season(atlas):
    stations = atlas.table("stations")
    assert (stations.groupby(stations["lon"] > 10)["region"].nunique() == 1).all()
    assert stations["region"].nunique() == 2
    east = atlas.table("seasonality").merge(stations[["station", "lon"]]).query("lon > 10")
    assert east["mean_day"].to_numpy() == pytest.approx(201, abs=12)
    assert (atlas.path / "figures" / "seasons.png").is_file()


def test_the_largest_storm_has_its_gauges_and_their_return_periods(atlas):
    storms = atlas.table("largest_storms")
    first = storms[storms["storm"] == 1]
    assert sorted(first["date"].dt.day) == [19, 20, 21] and first["date"].iloc[0].day == 20
    assert storms["storm"].max() == 10 and not storms.duplicated(["station", "date"]).any()
    for row in first[1:].itertuples():
        found = atlas.estimate(station=row.station, return_periods=row.return_period)
        assert found["estimate"].item() == pytest.approx(1.13 * row.depth, rel=2e-3)
        assert row.lower < row.return_period < row.upper
    report = (atlas.path / "report.html").read_text(encoding="utf-8")
    assert "20\xa0Apr\xa01990" in report and "one season at 16 gauges" in report


def test_an_atlas_without_dates_says_why_it_has_no_seasons(tmp_path):
    for name in ("covariates", "few_gauges_2"):
        with pytest.raises(InputError, match="no seasons, because it was saved without dates"):
            released.saved(name).table("seasonality")
    stations, maxima = networks.simulate(2, 30)
    with collect_warnings():
        study = networks.study(stations, maxima, grid=False, index={})
        undated = georfa.run(study, tmp_path / "atlas", report=False)
    with pytest.raises(InputError, match="no seasons, because its annual values have no dates"):
        undated.table("seasonality")
