import geopandas
import numpy as np
import pandas as pd
import pytest
from surface_helpers import simulate

from georfa.errors import InputError
from georfa.index_model import IndexModel


def projected(table):
    points = geopandas.points_from_xy(table["lon"], table["lat"], crs=4326)
    return geopandas.GeoDataFrame(table.drop(columns=["lon", "lat"]), geometry=points).to_crs(3035)


def test_tables_and_geometry_in_any_crs_give_the_same_and_are_left_alone():
    sites = simulate(110, 1).drop(columns="duration_min").set_index(np.arange(110) * 2)
    original = sites.copy()
    gauges, points = sites[:70], sites[70:]
    model = IndexModel(["map_mm"]).fit(gauges)
    found = model.predict(points)
    pd.testing.assert_frame_equal(
        IndexModel(["map_mm"]).fit(projected(gauges)).predict(projected(points)), found, rtol=1e-5
    )
    pd.testing.assert_frame_equal(sites, original)
    assert found.index.equals(points.index)
    assert found.columns.tolist() == ["index", "index_se", "lower", "upper", "map_mm", "warning"]
    assert np.exp(points["truth"]).between(found["lower"], found["upper"]).mean() > 0.8
    assert model.coefficients.set_index("term").loc["ln(map_mm)", "coefficient"] == pytest.approx(
        0.6, abs=0.15
    )
    assert (
        model.predict(points.drop(columns="map_mm"))["index_se"] > found["index_se"]
    ).mean() > 0.9
    scores = model.validate().set_index(["scheme", "method"])["rmse_log"]
    assert scores["leave_one_out", "georfa"] < scores["leave_one_out", "regression"]


def test_several_durations_and_unused_rows():
    day = simulate(40, 2).assign(used=True)
    day.loc[3, ["used", "mean"]] = False, 1e6
    model = IndexModel().fit(pd.concat([day, day.assign(duration_min=60, mean=day["mean"] / 2)]))
    found = model.predict(day[:2])
    assert found["duration_min"].tolist() == [60, 60, 1440, 1440]
    np.testing.assert_allclose(found["index"][2:], 2 * found["index"][:2], rtol=1e-5)
    assert model.statistics["n"].tolist() == [39, 39]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda sites: IndexModel(method="krige"),
            "method: 'krige' is not allowed. Expected: 'kriging'",
        ),
        (lambda sites: IndexModel().predict(sites), "fit first"),
        (lambda sites: IndexModel().fit(sites.drop(columns="mean")), "no column 'mean'"),
        (lambda sites: IndexModel().fit(pd.concat([sites, sites[:1]])), "g0000 twice"),
        (lambda sites: IndexModel().fit(sites.assign(lon=sites["lon"] * 1e5)), "not degrees"),
        (
            lambda sites: IndexModel().fit(sites.assign(lat=sites["lat"].where(sites.index > 0))),
            "no position",
        ),
        (
            lambda sites: IndexModel(["map_mm"]).fit(sites).predict(sites[["n"]]),
            "need a column map_mm",
        ),
        (lambda sites: IndexModel().fit(sites).predict(sites[["n"]]), "needs a lon and a lat"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call(simulate(60, 1, sill=0.1))
