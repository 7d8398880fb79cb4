"""Reading long and wide series: python benchmarks/reading.py [rows] [columns] [recorders]

rows: ten million daily rows, beside a bare pandas.read_csv of the same file.
columns: how the time grows with the number of gauge columns.
recorders: the memory for 100 files of 30 years at 5 minutes, which take 7 GB of disk.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow
import pyarrow.csv
from scale import GEORFA, measure

from georfa.core.text import Notes
from georfa.errors import collect_warnings
from georfa.outputs.tables import write_table
from georfa.readers.series import read_series
from georfa.readers.settings import series_settings
from georfa.series.logs import regular_series
from georfa.steps import annual_extremes

DAYS = pd.date_range("1971-01-01", "2020-12-31")
TARGET = 3.0


def simulated_days(rows: int) -> pd.DataFrame:
    random = np.random.default_rng(1)
    gauges = -(-rows // len(DAYS))
    size = gauges * len(DAYS)
    return pd.DataFrame(
        {
            "station": pd.Categorical([f"G{number:06d}" for number in range(gauges)]).repeat(
                len(DAYS)
            ),
            "date": pd.Categorical(DAYS.strftime("%Y-%m-%d")).take(
                np.tile(np.arange(len(DAYS)), gauges)
            ),
            "value": (random.gamma(0.7, 11, size) * (random.random(size) < 0.3)).round(1),
        }
    )


def load(path: Path) -> object:
    """Typed, sorted and checked for repeated dates, with the step found."""
    series = read_series(series_settings(path), Notes())
    return regular_series(series.rows, series.name, Notes())


def clock(work: Callable[[], object]) -> np.ndarray:
    wall, processor = time.perf_counter(), time.process_time()
    work()
    return np.array([time.perf_counter() - wall, time.process_time() - processor])


def compare(name: str, days: pd.DataFrame, path: Path, repeats: int) -> None:
    write_table(days, path)
    with collect_warnings():
        found = annual_extremes(path).extremes
        # Taken in turn, so that a busy spell of the machine falls on both.
        works = [partial(pd.read_csv, path), partial(load, path), partial(annual_extremes, path)]
        rounds = [[clock(work) for work in works] for _ in range(repeats)]
    years = days["date"].cat.categories.str[:4].astype(int).to_numpy()[days["date"].cat.codes]
    expected = days["value"].groupby([days["station"], years], observed=True).max()
    np.testing.assert_allclose(found["value"], expected)
    peer, loading, whole = np.min(rounds, axis=0)
    print(f"{name}: pandas.read_csv {peer[0]:.2f} s")
    for what, ours in [
        (f"load (target: at most {TARGET:g})", loading),
        ("load, maxima and quality control", whole),
    ]:
        print(
            f"  {what}: {ours[0]:.2f} s, "
            f"ratio {ours[0] / peer[0]:.2f} ({ours[1] / peer[1]:.2f} in processor time)"
        )


def rows(folder: Path) -> None:
    days = simulated_days(10_000_000)
    print(f"{len(days):,} simulated rows at {days['station'].nunique():,} gauges, best of 5")
    compare("sorted by gauge", days, folder / "daily.csv", 5)
    compare("sorted by date", days.sort_values("date", kind="stable"), folder / "daily.csv", 5)


def columns(folder: Path) -> None:
    seconds, dates = {}, pd.Index(DAYS[:731], name="date")
    for count in (100, 1000, 10_000):
        values = simulated_days(count * len(dates))["value"].to_numpy()[: count * len(dates)]
        table = pd.DataFrame(values.reshape(-1, count), dates, [f"G{n:05d}" for n in range(count)])
        table.to_csv(folder / "wide.csv")
        with collect_warnings():
            seconds[count] = clock(partial(annual_extremes, folder / "wide.csv"))[0]
    print(
        f"Two years of days in 1,000 columns: {seconds[1000]:.1f} s. "
        f"In 10,000: {seconds[10_000]:.1f} s, {seconds[10_000] / seconds[1000]:.1f} times as long"
    )


def recorders(folder: Path) -> None:
    random, times = np.random.default_rng(1), pd.date_range("1991", "2020-12-31 23:55", freq="5min")
    stamps, expected = pyarrow.array(times.strftime("%Y-%m-%d %H:%M")), []
    (folder / "recorders").mkdir()
    for number in range(100):
        # A wet climate: rain in a tenth of the steps.
        values = (random.gamma(0.7, 0.8, len(times)) * (random.random(len(times)) < 0.1)).round(1)
        expected.append(pd.Series(values).groupby(times.year).max())
        pyarrow.csv.write_csv(
            pyarrow.table({"time": stamps, "rain_mm": values}),
            folder / "recorders" / f"R{number:03d}.csv",
            pyarrow.csv.WriteOptions(quoting_style="none"),
        )
    del stamps
    seconds, peak = measure(*GEORFA, "extremes", folder / "recorders", "--out", folder / "max.csv")
    found = pd.read_csv(folder / "max.csv").query("duration_min == 5")
    np.testing.assert_allclose(found["value"], np.concatenate(expected))
    print(
        f"100 files with {100 * len(times):,} rows, to the maxima of ten durations: "
        f"{seconds:.0f} s, {peak:.2f} GB (target 2)"
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (rows, columns, recorders)}
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or parts:
            parts[name](Path(scratch))
