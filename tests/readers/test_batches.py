"""Long series, read a batch of gauges at a time, give what they give in one piece."""

import numpy as np
import pandas as pd
import pytest

import georfa
from georfa.core.text import Notes
from georfa.errors import collect_warnings
from georfa.readers import sources
from georfa.readers.packing import keep
from georfa.readers.records import load_records
from georfa.readers.series import read_series
from georfa.readers.settings import StationsSettings, series_settings

TIMES = pd.date_range("2001-01-01", "2003-12-31 21:00", freq="3h")


def rain():
    random = np.random.default_rng(1)
    values = (random.gamma(0.5, 6, (4, len(TIMES))) * (random.random((4, len(TIMES))) < 0.1)).round(
        1
    )
    values[1, 50], values[2, 4000:5000] = -5, np.nan
    index = pd.MultiIndex.from_product([list("DCBA"), TIMES], names=["station", "date"])
    return pd.Series(values.ravel(), index, name="value").reset_index()


def write(rows, folder, by):
    folder.mkdir()
    for number, (_, own) in enumerate(rows.groupby(by, sort=False)):
        own.to_csv(folder / f"part_{'wxyz'[number]}.csv", index=False)
    return folder


@pytest.fixture
def in_batches(monkeypatch):
    def switch():
        monkeypatch.setattr(sources, "MOST_OPEN_ROWS", 10_000)
        monkeypatch.setattr(sources, "BATCH_ROWS", len(TIMES))

    return switch


@pytest.mark.parametrize("by", ["gauge", "year"])
@pytest.mark.parametrize("keys", [{}, {"years": [2002, 2003], "units": "cm", "absent": "dry"}])
def test_batches_change_no_value_and_no_word(tmp_path, in_batches, by, keys):
    rows = rain()
    rows = pd.concat([rows, rows[:20]])
    folder = write(rows, tmp_path / "rain", "station" if by == "gauge" else rows["date"].dt.year)
    gauges = pd.DataFrame({"station": list("abcd"), "lon": [1, 1.1, 1.2, 1.3], "lat": 50.0})

    def read():
        with collect_warnings() as told:
            stations = StationsSettings(data=gauges, exclude=["a"])
            return load_records(stations, series_settings(folder, **keys), account=True), told

    whole, told = read()
    in_batches()
    assert len(read_series(series_settings(folder, **keys), Notes()).batches) >= 3
    parts, told_again = read()
    assert (parts.summary, parts.accounts) == (whole.summary, whole.accounts)
    assert list(map(str, told_again)) == list(map(str, told))
    for name, table in {"extremes": whole.extremes, "stations": whole.stations}.items():
        pd.testing.assert_frame_equal(getattr(parts, name), table)
    for name, table in whole.tables.items():
        pd.testing.assert_frame_equal(parts.tables[name], table)


@pytest.mark.filterwarnings("ignore::georfa.errors.GeorfaWarning")
def test_batches_give_the_maxima_that_pandas_gives(tmp_path, in_batches):
    rows = rain().query("station in ['A', 'D']")
    in_batches()
    found = georfa.annual_extremes(write(rows, tmp_path / "rain", "station"), duration="3h")
    expected = rows.groupby(["station", rows["date"].dt.year])["value"].max()
    np.testing.assert_allclose(found.extremes["value"], expected)
    totals = rows.groupby("station")["value"].sum() / 3
    np.testing.assert_allclose(georfa.site_attributes(tmp_path / "rain")["map_mm"], totals)


def test_a_clash_between_files_is_still_found(tmp_path, in_batches):
    folder = write(rows := rain(), tmp_path / "rain", "station")
    rows[3:4].assign(value=77.7).to_csv(folder / "zz.csv", index=False)
    in_batches()
    with pytest.raises(georfa.InputError, match=r"part_w.csv, row 5 and .*zz.csv, row 2"):
        georfa.annual_extremes(folder)


def test_packing_loses_nothing_and_leaves_little():
    times = pd.date_range("2000", periods=100_000, freq="5min").to_numpy().astype("M8[s]")
    times[5], values = np.datetime64("NaT"), np.zeros(len(times))
    values[::50], values[7] = np.arange(2000) / 10, np.nan
    table = pd.DataFrame({"time": times, "value": values, "code": np.int8([127, -128] * 50_000)})
    kept = keep(table, packed=True)
    pd.testing.assert_frame_equal(kept(), table, check_exact=True)
    assert len(kept.args[0]) < table.memory_usage().sum() / 50
