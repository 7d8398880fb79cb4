"""Site attributes from series whose climate is known."""

import numpy as np
import pandas as pd
import pytest
from gauge_files import maxima_table, read

from georfa.errors import InputError
from georfa.steps import site_attributes


def climate(station="A", step="D"):
    """Rain on the 1st to the 10th of each month: 3 mm a day from April to September, else
    0.75 mm.
    """
    dates = pd.date_range("2001-01-01", "2003-12-31 23:59", freq=step)
    daily = np.where(dates.day <= 10, np.where(dates.month.isin(range(4, 10)), 3, 0.75), 0)
    return pd.DataFrame({"station": station, "date": dates, "value": daily * 1095 / len(dates)})


@pytest.mark.parametrize("step", ["D", "6h"])
def test_known_climate(step):
    assert site_attributes(climate(step=step)).to_numpy().tolist() == [["A", 225, 4, 60]]


def test_monthly_totals_have_no_rainy_days():
    months = climate().groupby(["station", pd.Grouper(key="date", freq="MS")]).sum().reset_index()
    found = site_attributes(months).iloc[0]
    assert (found["map_mm"], found["summer_winter_ratio"], np.isnan(found["rainy_days"])) == (
        225,
        4,
        True,
    )


def test_either_hemisphere_without_a_border_at_the_equator():
    latitudes = {"north": 40, "just north": 2, "just south": -1, "south": -35, "far north": 60}
    stations = pd.DataFrame(
        {"station": list(latitudes), "lon": 20, "lat": list(latitudes.values())}
    )
    ratios = site_attributes(pd.concat(map(climate, latitudes)), stations).set_index("station")[
        "summer_winter_ratio"
    ]
    assert ratios.to_dict() == dict.fromkeys(latitudes, 4) | {"south": 0.25}


def test_gaps_do_not_count_as_dry():
    frame = climate()
    assert (
        site_attributes(frame[~frame["date"].between("2002-05-01", "2002-09-08")])["map_mm"].item()
        == 225
    )
    assert site_attributes(frame[frame["date"].dt.month > 1])["map_mm"].isna().all()


def test_a_run_adds_only_what_the_stations_lack():
    records = read(climate(), pd.DataFrame({"station": ["A"], "lon": 1, "lat": 45, "map_mm": 999}))
    assert records.stations[
        ["map_mm", "summer_winter_ratio", "rainy_days"]
    ].to_numpy().tolist() == [[999, 4, 60]]
    assert records.tables["climatology"]["value"].tolist() == [7.5] * 3 + [30] * 6 + [7.5] * 3


def test_annual_values_are_refused():
    with pytest.raises(InputError, match="not a dated rainfall series"):
        site_attributes(maxima_table())


def test_trentino_agrees_with_the_annual_means_in_its_stations_file(shared):
    folder = shared / "networks" / "trentino"
    given = (
        pd.read_csv(folder / "stations.csv")
        .query("map_n_years >= 20")
        .set_index("station")["map_mm"]
    )
    error = site_attributes(folder / "daily.csv.gz").set_index("station")["map_mm"] / given - 1
    # The file averages whole years only, so the two do not rest on quite the same days.
    assert error.abs().median() < 0.02
