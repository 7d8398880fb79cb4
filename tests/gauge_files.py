"""Small gauge tables with known content, and shortcuts for reading them."""

from types import SimpleNamespace

import numpy as np
import pandas as pd

from georfa.errors import collect_warnings
from georfa.readers.records import load_records
from georfa.readers.settings import SeriesSettings, StationsSettings

IDS = ["007", "Aïn Séfra", "Müller 2", "NA"]


def stations_table():
    return pd.DataFrame(
        {
            "station": IDS,
            "lon": [7.5125, -0.575, 7.25, 3.125],
            "lat": [46.825, 42.75, 44.5125, 43.25],
            "elevation": [410, 1250, 980, 2310],
            "map_mm": [1012.5, 1340.25, 880.0, 2100.75],
        }
    )


def maxima_table():
    values = np.random.default_rng(1).gumbel(50, 12, 24).round(1)
    return pd.DataFrame(
        {"station": np.repeat(IDS, 6), "year": np.tile(range(1998, 2004), 4), "value": values}
    )


def daily_table(start="2000-01-01", end="2001-12-31", ids=IDS[:2], step="D", seed=2):
    random, dates = np.random.default_rng(seed), pd.date_range(start, end, freq=step)
    size = len(ids) * len(dates)
    values = (random.gamma(0.7, 14, size) * (random.random(size) < 0.35)).round(1)
    return pd.DataFrame(
        {"station": np.repeat(ids, len(dates)), "date": np.tile(dates, len(ids)), "value": values}
    )


def yearly_maxima(daily):
    return (
        daily.groupby(["station", daily["date"].dt.year.rename("year")])["value"]
        .max()
        .reset_index()
    )


def save(folder, content, name="table.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def _settings(kind, source, keys):
    return (
        None
        if source is None
        else kind(**{"data" if isinstance(source, pd.DataFrame) else "path": source}, **keys)
    )


def read(series=None, stations=None, *, station_keys=None, names=(), **keys):
    """Records, with everything that was said about them in `said`, and the warnings alone in
    `warned`.
    """
    with collect_warnings() as warnings:
        records = load_records(
            _settings(StationsSettings, stations, station_keys or {}),
            _settings(SeriesSettings, series, keys),
            names=names,
        )
    warned = " ".join(map(str, warnings))
    said = " ".join([*records.summary, warned])
    return SimpleNamespace(**vars(records), warned=warned, said=said)


def assert_same(found, expected, tolerance=0.0):
    """The expected columns, row for row."""
    for column in expected:
        if expected[column].dtype.kind == "f":
            np.testing.assert_allclose(found[column], expected[column], rtol=0, atol=tolerance)
        else:
            assert found[column].tolist() == expected[column].tolist()
