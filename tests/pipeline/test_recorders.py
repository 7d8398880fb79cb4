"""Daily gauges and recorders in one study."""

import networks
import numpy as np
import pandas as pd
import pytest
from commands import georfa_command
from gauge_files import daily_table, read
from scipy import stats

import georfa

pytestmark = pytest.mark.filterwarnings("ignore::georfa.errors.GeorfaWarning")
LAW = stats.genextreme(-0.1, 0.826, 0.253)
ONE_REGION = {"count": 1, "refine": False}
YEARS = np.arange(1990, 2020)
# Each storm holds (minutes / 1440) to this power of its depth around its middle.
POWER = 0.3
# A day's edge leaves the larger part, which is 1/2 + 1 / (2 (1 + POWER)) on average.
TRUE_FACTOR = 1 / (0.5 + 0.5 / (1 + POWER))


def true_index(lon):
    return 60 * np.exp(0.35 * (np.asarray(lon) - 10))


def five_minute_rain(station, lon, random):
    """One storm of 24 hours a year, at any time of day, and a shower at each end of the year."""
    half = np.diff((np.arange(145) / 144) ** POWER) / 2
    starts = pd.to_datetime([f"{year}-07-01" for year in YEARS]).to_numpy()
    steps = random.integers(288, size=(len(YEARS), 1)) + np.arange(288)
    depths = true_index(lon) * LAW.rvs(len(YEARS), random)
    times = (starts[:, None] + steps * np.timedelta64(5, "m")).ravel()
    rain = pd.Series(np.outer(depths, np.r_[half[::-1], half]).ravel(), times)
    ends = pd.Series(
        0.2,
        pd.to_datetime(
            [f"{year}-{day}" for year in YEARS for day in ("01-01 00:05", "12-31 23:55")]
        ),
    )
    return pd.concat([rain, ends]).sort_index().rename(station)


def as_rows(series):
    return pd.concat(
        pd.DataFrame({"station": each.name, "time": each.index, "rain_mm": each.round(3).values})
        for each in series
    )


@pytest.fixture(scope="module")
def raw(tmp_path_factory):
    """Thirty daily gauges, and recorders at four of the drier ones."""
    folder, random = tmp_path_factory.mktemp("raw"), np.random.default_rng(1)
    stations = pd.DataFrame(
        {"station": [f"G{number}" for number in range(30)], "lon": np.linspace(9, 11, 30)}
    ).assign(lat=45 + random.uniform(-0.3, 0.3, 30))
    rain = [five_minute_rain(row.station, row.lon, random) for row in stations.itertuples()]
    stations.to_csv(folder / "stations.csv", index=False)
    as_rows(rain[:20:5]).to_csv(folder / "recorders.csv", index=False)
    daily = as_rows(each.resample("D").sum() for each in rain).rename(columns={"time": "date"})
    daily.to_csv(folder / "daily.csv", index=False)
    (folder / "study.toml").write_text(
        'return_periods = [2, 10, 100]\n[stations]\npath = "stations.csv"\n'
        '[[series]]\npath = "daily.csv"\nduration = "1d"\ninterval_factor = "auto"\n'
        '[[series]]\npath = "recorders.csv"\nabsent = "dry"\n'
        'duration = ["10min", "1h", "6h", "24h"]\n[grid]\nresolution_km = 10\n'
    )
    return georfa.run(folder / "study.toml")


def test_raw_daily_and_five_minute_series_give_the_known_truth(raw):
    found = raw.estimate([9.2, 10.0, 10.8], [45.0] * 3)
    truth = (
        true_index(found["lon"])
        * (found["duration_min"] / 1440) ** POWER
        * LAW.ppf(1 - 1 / found["return_period"])
    )
    assert sorted(set(found["duration_min"])) == [10, 60, 360, 1440]
    assert truth.between(found["lower"], found["upper"]).all()
    errors = np.log(found["estimate"] / truth).abs()
    assert errors[found["lon"] < 10.5].max() < 0.12
    # In the east there is no recorder, and the daily gauges alone show that it is wetter.
    hourly = found.query("duration_min == 60 and return_period == 2")["estimate"].to_numpy()
    assert hourly[2] / hourly[0] == pytest.approx(np.exp(0.35 * 1.6), rel=0.15)


def test_the_factor_is_measured_at_the_recorders_and_every_output_says_so(raw):
    sources = raw.table("sources")
    (factor,) = sources.loc[sources["source"] == 1, "interval_factor"].unique()
    assert factor == pytest.approx(TRUE_FACTOR, abs=0.015)
    # A gauge in both sources has each year once, from its recorder.
    assert sources.query("station == 'G5' and duration_min == 1440")["source"].tolist() == [2]
    assert raw.table("stations").query("duration_min == 1440")["n"].eq(len(YEARS)).all()
    for text in (
        raw.estimate(10, 45)["basis"][0],
        raw.design_storm(10, 45, return_period=10)["basis"][0],
        " ".join(raw.metadata["basis"]),
        (raw.path / "report.html").read_text(encoding="utf-8"),
    ):
        assert f"times {factor:g} at 1d (measured at the recording gauges)" in text
        assert "10min to 6h from 4 recording gauges" in text


def test_a_daily_gauge_has_short_durations_and_says_whence(raw):
    table = (
        raw.table("quantiles").query("return_period == 10").set_index(["station", "duration_min"])
    )
    assert (table["source"]["G5", 60], table["source"]["G6", 60]) == ("regional", "recorders")
    for station in ("G5", "G6"):
        found = raw.estimate(station=station, return_periods=10)["estimate"].to_numpy()
        np.testing.assert_allclose(found, table["estimate"][station])
        assert found[1] / found[-1] == pytest.approx(24**-POWER, rel=0.1)
    assert set(raw.table("validation")["duration_min"]) == {10, 60, 360, 1440}
    assert len(raw.table("growth")) == 3 * len(raw.table("regions"))


def two_sources(recorders, years=40, count=40, seed=0, **settings):
    stations, maxima = networks.simulate(count, seed=seed, durations=(60, 1440))
    hourly = maxima["station"].isin(stations["station"][:recorders]) & (
        maxima["year"] < 1980 + years
    )
    sources = [
        {"data": maxima[maxima["duration_min"] == 1440], "units": "mm", "duration": "24h"},
        {"data": maxima[hourly & (maxima["duration_min"] == 60)], "units": "mm"},
    ]
    settings = {"stations": stations, "grid": False, "return_periods": [2, 100]} | settings
    return georfa.Study(series=sources, growth={"simulations": 100}, **settings), stations, maxima


@pytest.mark.parametrize("recorders", [1, 2])
def test_the_ratio_of_one_or_two_recorders_is_carried_to_the_map(tmp_path, recorders):
    study, stations, maxima = two_sources(recorders)
    atlas = georfa.run(study, tmp_path, report=False)
    found = atlas.estimate(points=stations[["lon", "lat"]], return_periods=100)
    hour, day = (rows.reset_index() for _, rows in found.groupby("duration_min"))
    means = maxima.groupby(["duration_min", "station"])["value"].mean()
    own = (means[60] / means[1440])[:recorders]
    assert (hour["index"] / day["index"]).between(own.min() - 1e-9, own.max() + 1e-9).all()
    assert (hour["upper"] / hour["lower"] > 1.05 * day["upper"] / day["lower"]).all()
    assert any("cannot be validated" in text for text in atlas.warnings)


def test_recorders_leave_the_daily_map_as_it_was(tmp_path):
    study = two_sources(5)[0]
    alone = study.model_copy(update={"series": study.series[0]})
    first, second = (
        georfa.run(each, tmp_path / name, report=False).estimate(10.3, 45.2, durations="24h")
        for name, each in {"joined": study, "alone": alone}.items()
    )
    columns = ["estimate", "lower", "upper"]
    np.testing.assert_allclose(first[columns], second[columns])


def test_the_power_follows_the_held_out_recorders(tmp_path):
    powers = np.empty((3, 2))
    for seed, follows in np.ndindex(powers.shape):
        study, stations, _ = two_sources(20, count=120, seed=seed, regions=ONE_REGION)
        # Hills that are too small for the recorders to see, and that the daily gauges can.
        hills = np.exp(0.3 * np.sin(5 * stations["lon"]) * np.cos(7 * stations["lat"]))
        for source in study.series[: 1 + follows]:
            source.data["value"] *= source.data["station"].map(hills.set_axis(stations["station"]))
        models = georfa.run(study, tmp_path, report=False).table("index_models")
        powers[seed, follows] = models["anchor_power"][0]
    # The prior is at 0.8 in both. The hourly maxima have the hills in the second alone.
    assert powers[:, 0].mean() < 0.55 and powers[:, 1].mean() > 0.85


def test_recorders_with_short_records_take_the_daily_curve_with_wider_bounds(tmp_path):
    atlas = georfa.run(two_sources(4, years=8)[0], tmp_path, report=False)
    hour, day = (rows.reset_index() for _, rows in atlas.table("growth").groupby("duration_min"))
    np.testing.assert_allclose(hour["growth"], day["growth"])
    assert (hour["upper"] > day["upper"]).all() and (hour["lower"] < day["lower"]).all()
    assert any("long enough for a growth curve" in text for text in atlas.warnings)


def test_steeper_short_storms_give_a_steeper_curve(tmp_path):
    study, _, _ = two_sources(10, regions=ONE_REGION)
    hourly = study.series[1].data
    steep = stats.genextreme(-0.2, 0.7, 0.365)
    hourly["value"] = 20 * steep.rvs(len(hourly), 1)
    growth = georfa.run(study, tmp_path, report=False).table("growth")
    hour, day = growth.query("return_period == 100").itertuples()
    assert hour.lower < steep.ppf(0.99) < hour.upper
    assert hour.growth == pytest.approx(steep.ppf(0.99), rel=0.12) and day.growth < 2.4


def test_one_gauge_joins_its_long_daily_record_and_its_short_recorder(tmp_path):
    study, _, maxima = two_sources(1, years=8, count=1, stations=None)
    found = georfa.run(study, tmp_path).estimate(return_periods=2)
    hour, day = (rows["value"].to_numpy() for _, rows in maxima.groupby("duration_min"))
    # The recorder's mean is moved by part of what its eight years lacked at the daily gauge.
    part = np.log(found["index"][0] / hour[:8].mean()) / np.log(day.mean() / day[:8].mean())
    assert 0.4 < part < 0.81 and found["index"][1] == pytest.approx(day.mean())


def test_a_recorder_with_no_daily_record_still_serves(tmp_path):
    study, stations, _ = two_sources(3)
    daily = study.series[0]
    daily.data = daily.data[~daily.data["station"].isin(stations["station"][:3])]
    atlas = georfa.run(study, tmp_path)
    found = atlas.estimate(points=stations[["lon", "lat"]], durations="1h", return_periods=2)
    assert np.log(found["index"] / stations["true_index"] * 24**0.3).abs().mean() < 0.1
    with pytest.raises(georfa.InputError, match=r"has no 24h curve: no values. .* give lon"):
        atlas.estimate(station="G000")


def test_sources_that_cannot_be_pooled_are_refused_by_number(tmp_path, capfd):
    path = networks.write_study(tmp_path)
    first = '[stations]\npath = "stations.csv"\n[[series]]\npath = "maxima.csv"\nunits = "mm"\n'
    for second, message in {
        'units = "m3/s"': "1 is of rainfall, but 2 of",
        'units = "mm"\nmin_year = 3': "source 2",
    }.items():
        path.write_text(f'{first}[[series]]\npath = "maxima.csv"\n{second}')
        done = georfa_command(capfd, "run", path)
        assert done.status == 2 and message in done.err


def test_fixed_days_beside_sliding_ones_get_weiss_s_factor_unless_it_is_set(tmp_path):
    stations, maxima = networks.simulate(12)
    fixed = maxima["station"] < "G006"
    means = maxima.groupby("station")["value"].mean().to_numpy()
    for keys, factor in [({}, 1.143), ({"interval_factor": 1.1}, 1.1), ({"interval_factor": 1}, 1)]:
        sources = [
            {"data": maxima[fixed], "units": "mm", "duration": "1d", **keys},
            {"data": maxima[~fixed].assign(value=maxima["value"] / 25.4), "units": "in"}
            | {"duration": "24h"},
        ]
        study = georfa.Study(stations=stations, series=sources, grid=False)
        atlas = georfa.run(study, tmp_path, report=False)
        np.testing.assert_allclose(
            atlas.table("stations")["mean"], means * np.repeat([factor, 1], 6)
        )
        assert any("mix fixed and sliding" in text for text in atlas.warnings) == (factor == 1)


def test_auto_follows_weiss_for_hours_and_for_days(tmp_path):
    hours = pd.date_range("2000-01-01", "2019-12-31 23:00", freq="h")
    # Each shower tails off for days, so that no two durations come near crossing.
    showers = np.random.default_rng(0).gamma(0.002, 8, len(hours))
    depths = np.convolve(showers, np.diff(np.arange(100) ** 0.5))[: len(hours)]
    rain = pd.Series(depths.round(1), hours, name="A")
    for series, durations, factors in [
        (rain, ["1h", "2h", "24h"], [1.143, 1.067, 1]),
        (rain.resample("D").sum(), ["1d", "3d"], [1.143, 1.043]),
    ]:
        keys = {"data": series, "units": "mm", "duration": durations}
        plain, converted = (
            georfa.run(georfa.Study(series=keys | own), tmp_path, report=False).estimate(
                return_periods=2
            )["estimate"]
            for own in ({}, {"interval_factor": "auto"})
        )
        np.testing.assert_allclose(converted / plain, factors)


def test_the_wupper_runs_as_two_sources_with_no_exclusions(shared, tmp_path):
    folder = shared / "networks" / "wupper"
    maxima = pd.read_csv(folder / "maxima.csv.gz").query(
        "duration_min in (16, 60, 480, 1440, 4320)"
    )
    recorded = maxima["station"].isin(maxima.query("duration_min == 60")["station"])
    sources = [{"data": maxima[rows], "units": "mm"} for rows in (~recorded, recorded)]
    study = georfa.Study(stations=folder / "stations.csv", series=sources, grid=False)
    atlas = georfa.run(study, tmp_path, report=False)
    lost = atlas.table("quality").query("action == 'left out'")
    assert {("82", 2011), ("78", 2010), ("85", 2009)} <= set(
        zip(lost.station, lost.year, strict=True)
    )
    assert set(lost["station"]) == {"78", "82", "85"}
    assert atlas.table("extremes").query("duration_min == 1440")["value"].max() < 250
    assert atlas.table("index_models")["n"].tolist() == [42, 42, 42, 91, 91]


def test_sources_whose_years_start_apart_are_named(tmp_path):
    first, second = (daily_table("1990-01-01", "2009-12-31", [name]) for name in "AB")
    for start in (1, 7):
        sources = [
            {"data": first, "units": "mm"},
            {"data": second, "units": "mm", "year_start": start},
        ]
        warnings = georfa.run(georfa.Study(series=sources), tmp_path, report=False).warnings
        assert any("same year_start" in text for text in warnings) == (start == 7)


def test_fixed_and_sliding_files_in_one_source_are_named(tmp_path, capfd):
    for name, step in {"day": "D", "other_day": "D", "hour": "h"}.items():
        rain = daily_table(ids=[name], step=step)
        rain.assign(value=rain["value"] / 10).to_csv(tmp_path / "rain.csv", index=False)
        options = ["--units", "mm", "--duration", "24h", "--out", tmp_path / f"{name}.csv"]
        assert georfa_command(capfd, "extremes", tmp_path / "rain.csv", *options).status == 0
    assert "own [[series]]" in read([tmp_path / "day.csv", tmp_path / "hour.csv"]).warned
    assert "[[series]]" not in read([tmp_path / "day.csv", tmp_path / "other_day.csv"]).warned
