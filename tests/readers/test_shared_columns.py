"""Site statistics, curves and the step functions know the same headers, units and ids as series."""

import numpy as np
import pandas as pd
import pytest
from gauge_files import maxima_table

import georfa
from georfa.errors import InputError, collect_warnings
from georfa.pipeline.gauges import load_gauges
from georfa.readers.columns import read_growth_curves

SITES = pd.DataFrame(
    {
        "station": ["01", "02", "03"],
        "n": 40,
        "mean": [50.8, 63.5, 76.2],
        "t": 0.2,
        "t3": 0.15,
        "t4": 0.14,
    }
)


def gauges(table, stations=None, **keys):
    with collect_warnings():
        return load_gauges(georfa.Study(stations=stations, lmoments={"data": table, **keys}))


def test_the_unit_and_the_duration_of_site_statistics():
    inches = SITES.assign(mean=[2, 2.5, 3]).rename(columns={"mean": "Mean (in)"})
    rates = SITES.assign(mean=SITES["mean"] / 24, unit="mm/h")
    for table in (inches.assign(**{"Duration (h)": 24}), rates.assign(duration="24 hours")):
        found = gauges(table)
        assert found.sites["mean"].tolist() == pytest.approx([50.8, 63.5, 76.2])
        assert found.records.labels == {1440: "24h"}
    with pytest.raises(InputError, match="means are in in, but units is 'mm'"):
        gauges(inches, units="mm", duration="1d")
    with pytest.raises(InputError, match="'24' has no unit"):
        gauges(SITES.assign(duration=24))
    with pytest.raises(InputError, match="fall as the duration grows"):
        gauges(pd.concat([SITES.assign(duration="1h"), SITES.assign(duration="6h", mean=12)]))


def test_ids_and_the_used_column_of_site_statistics():
    table = pd.concat([SITES, SITES[:1].assign(station="04")]).assign(used=["yes"] * 3 + ["no"])
    found = gauges(table.astype({"station": int}), table[["station"]], duration="1d").sites
    assert found.loc[found["used"], "station"].tolist() == ["01", "02", "03"]


def test_years_with_no_flow_are_kept():
    flows = np.random.default_rng(1).gamma(4, 1, (3, 20)) * (np.arange(20) >= 4)
    minima = pd.DataFrame({"station": np.repeat(list("ABC"), 20), "value": flows.ravel()})
    found = gauges(georfa.flow_lmoments(minima), units="m3/s", duration="7d", min_years=20)
    assert found.quantity.name == "low flow"
    columns = ["n", "record_years", "zero_fraction", "used"]
    assert found.sites[columns].to_numpy().tolist() == [[16, 20, 0.2, True]] * 3


def test_the_duration_of_published_curves():
    curves = pd.DataFrame({"Region": 1, "Duration (h)": 24, "ARI": [2, 10], "Growth": [0.9, 1.5]})
    assert read_growth_curves(curves)["duration_min"].tolist() == [1440, 1440]


def test_step_functions_take_the_headers_of_files():
    maxima = maxima_table()
    expected = maxima.groupby("station")["value"].mean().tolist()
    inches = maxima.eval("value = value / 25.4").set_axis(
        ["Station ID", "Year", "Rain (in)"], axis=1
    )
    for table in (inches, maxima.set_index(["station", "year"])["value"]):
        assert georfa.site_lmoments(table, min_years=5)["mean"].tolist() == pytest.approx(expected)
        assert georfa.check_quality(table).extremes["value"].tolist() == pytest.approx(
            maxima["value"].tolist()
        )
    named = SITES.rename(columns={"station": "Site", "t": "L-CV", "t3": "L-skewness"})
    assert georfa.assess_region(named, simulations=100).discordancy.index.tolist() == [
        "01",
        "02",
        "03",
    ]
    with pytest.raises(InputError, match="is in mm/h"):
        georfa.site_lmoments(maxima.rename(columns={"value": "Rain (mm/h)"}))


def test_a_series_and_ids_that_are_numbers():
    days = pd.Series(0.0, pd.date_range("2001", "2001-12-31"), name="007")
    days["2001-05-01"] = 2
    assert georfa.annual_extremes(days, units="mm").extremes.iloc[0].tolist() == [
        "007",
        2001,
        1440,
        2,
        pd.Timestamp("2001-05-01"),
    ]
    assert georfa.annual_extremes(days.rename("rain_in")).extremes["value"].item() == 50.8
    maxima = maxima_table().assign(station=np.repeat([1.0, 2, 3, 4], 6))
    assert georfa.site_lmoments(maxima, min_years=5)["station"].tolist() == ["1", "2", "3", "4"]
    assert len(georfa.annual_extremes(maxima, exclude={1: [1998]}).extremes) == 23


def test_used_is_read_as_words_and_an_empty_cell_is_named():
    sites = pd.concat([SITES, SITES.assign(station=list("abc"), t=0.5)])
    with collect_warnings() as warnings:
        law = georfa.fit_growth_curve(
            sites.assign(used=["Yes", "TRUE", 1, "no", "False", None]), "gum"
        )
    assert law.quantile(0.99) == pytest.approx(1 + 0.2 / np.log(2) * (4.60015 - 0.57722), abs=1e-4)
    assert "used is empty are left out: c" in str(warnings[0])
    with pytest.raises(InputError, match="Site 01 has used = 'maybe'"):
        georfa.fit_growth_curve(sites.assign(used="maybe"), "gum")


@pytest.mark.parametrize("twin", [np.nan, -5])
def test_the_twin_of_a_repeated_year_is_named(twin):
    maxima = pd.concat([maxima_table(), maxima_table()[:1].assign(value=twin)])
    with collect_warnings() as warnings:
        georfa.site_lmoments(maxima, min_years=5)
    assert "listed twice: 007 in 1998" in str(warnings[-1])
