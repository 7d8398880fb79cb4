"""Ten million daily rows, loaded and taken to annual maxima, beside a bare pandas.read_csv of the
same file.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    days = simulated_days(options.rows)
    print(
        f"{len(days):,} simulated rows at {days['station'].nunique():,} gauges, "
        f"best of {options.repeats}"
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "daily.csv"
        compare("sorted by gauge", days, path, options.repeats)
        compare("sorted by date", days.sort_values("date", kind="stable"), path, options.repeats)


if __name__ == "__main__":
    main()
