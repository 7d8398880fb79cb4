"""Neighbours check each other, and the year is cut where it is dry."""

import networks
import numpy as np
import pandas as pd
import pytest
from commands import georfa_command
from gauge_files import read

import georfa


@pytest.fixture
def network():
    stations, maxima = networks.simulate(30, span=0.3, durations=(60, 1440), correlation_km=50)
    return stations[["station", "lon", "lat"]], maxima


def cells(maxima, stations, years):
    return maxima["station"].isin(stations) & maxima["year"].isin(years)


def left_out(records):
    rows = records.tables["quality"].query("action == 'left out'")
    rows = rows[rows["flag"] != "record_in_rejected_year"]
    return set(zip(rows["station"], rows["year"], strict=True))


def test_a_lone_gross_value_goes_with_its_year_unless_it_is_kept(network):
    stations, maxima = network
    maxima.loc[cells(maxima, ["G003"], [1990]) & (maxima["duration_min"] == 1440), "value"] = 600
    records = read(maxima, stations, units="mm")
    assert left_out(records) == {("G003", 1990)} and len(records.extremes) == len(maxima) - 2
    assert "G003 in 1990 (600 mm for 24h)" in records.warned and "keep" in records.warned
    assert len(read(maxima, stations, units="mm", keep={"G003": 1990}).extremes) == len(maxima)
    with pytest.raises(georfa.InputError, match="keep: gauge G003 has no annual value for 1890"):
        read(maxima, stations, units="mm", keep={"G003": 1890})


def test_a_storm_that_the_neighbours_saw_stays(network):
    stations, maxima = network
    day = (maxima["year"] == 1990) & (maxima["duration_min"] == 1440)
    maxima.loc[day, "value"] = np.where(maxima["station"][day] == "G003", 450, 200)
    assert not left_out(read(maxima, stations, units="mm"))


def test_a_cloudburst_stays_if_its_own_day_shows_it(network):
    stations, maxima = network
    maxima.loc[cells(maxima, ["G003"], [1990]), "value"] = [150, 170]
    assert not left_out(read(maxima, stations, units="mm"))


def test_a_gauge_with_no_neighbours_is_not_judged(network):
    stations, maxima = network
    stations.loc[3, "lon"] += 2
    maxima.loc[cells(maxima, ["G003"], [1990]) & (maxima["duration_min"] == 1440), "value"] = 600
    records = read(maxima, stations, units="mm")
    assert not left_out(records) and "600 mm" in records.warned


@pytest.mark.parametrize("factor", [10, 0.1, 1 / 25.4])
@pytest.mark.parametrize("years", [range(1990, 1996), range(1980, 2008)])
def test_a_stretch_in_another_unit_goes_and_the_rest_stays(network, factor, years):
    stations, maxima = network
    maxima = maxima.query("duration_min == 1440").copy()
    maxima.loc[cells(maxima, ["G003"], years), "value"] *= factor
    records = read(maxima, stations, units="mm")
    assert left_out(records) == {("G003", year) for year in years}
    assert "in another unit" in records.warned


def test_a_recorder_stuck_at_one_rate_is_named():
    rows = pd.DataFrame({"duration_min": [60, 1440, 4320] * 2, "year": np.repeat([2001, 2002], 3)})
    records = read(rows.assign(station="A", value=[20, 72, 216, 20, 72, 190]), units="mm")
    assert records.tables["quality"][["year", "flag"]].values.tolist() == [[2001, "steady_rate"]]


@pytest.mark.parametrize("name", ["australia", "ireland"])
def test_hardly_any_maximum_of_a_checked_network_is_left_out(shared, name):
    folder = shared / "networks" / name
    maxima = pd.read_csv(folder / "maxima.csv.gz")
    kept = read(folder / "maxima.csv.gz", folder / "stations.csv", units="mm").extremes
    assert len(maxima) - len(kept) <= len(maxima) / 10_000
    # Embreys Bridge has 630 and 632 mm in years when its neighbours had about 70.
    real = maxima["value"][maxima["station"] != "ASN00040500"]
    assert kept["value"].nlargest(100).tolist() == real.nlargest(100).tolist()


def test_boulder_s_flood_stands_among_its_neighbours(shared):
    folder = shared / "networks" / "front_range"
    records = read(folder / "daily.csv.gz", folder / "stations.csv", duration=["1d", "5d"])
    assert not left_out(records)
    assert records.extremes.query("year == 2013 and duration_min == 1440")["value"].max() > 230


def seasonal(wettest_month):
    random, days = np.random.default_rng(0), pd.date_range("1990-01-01", "2019-12-31")
    wetness = np.exp(1.5 * np.cos((days.day_of_year / 30.4 + 0.5 - wettest_month) * np.pi / 6))
    rain = random.gamma(0.3, 4 * wetness.to_numpy()).round(1)
    return pd.DataFrame({"station": "A", "date": days, "rain_mm": rain})


def test_a_wet_season_across_new_year_is_named_unless_the_start_is_set():
    assert "Set year_start = " in read(seasonal(1)).warned
    assert "wet season" not in read(seasonal(1), year_start=1).warned + read(seasonal(7)).warned


def test_init_starts_the_year_in_the_dry_season(tmp_path, capfd):
    seasonal(1).to_csv(tmp_path / "rain.csv", index=False)
    path = tmp_path / "study.toml"
    assert georfa_command(capfd, "init", tmp_path / "rain.csv", "--out", path).status == 0
    assert georfa.Study.open(path).series.year_start in range(6, 10)
