"""How often Trentino's daily records exceed the partial-duration depths.

Run: python benchmarks/frequent_events.py

The atlas sees only annual maxima. It has no interval factor, so its depths are of fixed days, as
the records are. The events are counted in the daily totals with pandas alone.
"""

from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from fitting import network_study
from real_networks import NETWORKS, load_network

import georfa
from georfa.errors import collect_warnings

PERIODS = [0.25, 0.5, 1, 2, 5]
# A day above the depth is a new event if the last such day was more than so many days before.
SEPARATIONS = [0, 3, 7]


def days_of(network):
    """The daily totals of the years that gave the atlas a maximum."""
    days = pd.read_csv(NETWORKS / "trentino/daily.csv.gz", parse_dates=["date"]).dropna()
    days = days.assign(year=days["date"].dt.year).merge(network.extremes[["station", "year"]])
    return days.sort_values(["station", "date"])


def rate(days, depths, separation):
    """Events a year, and a 90% range from resampling whole years, as gauges share their storms."""
    above = days[days["value"] > days["station"].map(depths)]
    is_new = ~(above.groupby("station")["date"].diff().dt.days <= separation)
    observed = days.groupby("year").size() / 365.25
    events = is_new.groupby(above["year"]).sum().reindex(observed.index, fill_value=0)
    draws = np.random.default_rng(1).integers(len(events), size=(2000, len(events)))
    rates = events.to_numpy()[draws].sum(axis=1) / observed.to_numpy()[draws].sum(axis=1)
    low, high = np.quantile(rates, [0.05, 0.95])
    return f"{events.sum() / observed.sum():.2f} ({low:.2f} to {high:.2f})"


def main():
    network = load_network("trentino")
    days, gauges = days_of(network), network.stations
    print(f"{len(gauges)} gauges, {len(days) / 365.25:,.0f} gauge-years")
    asked = {"return_periods": PERIODS, "partial_duration": True}
    with TemporaryDirectory() as folder, collect_warnings():
        study = network_study(gauges, network.extremes)
        atlas = georfa.run(study, f"{folder}/atlas", report=False)
        tables = {
            "map": atlas.estimate(points=gauges.rename(columns={"station": "site"}), **asked),
            "gauge": atlas.estimate(station=gauges["station"].tolist(), **asked),
        }
    rows = [
        {"depth": name, "period": period, "expected": 1 / period}
        | {
            f"over {separation} days apart": rate(
                days, own.set_index("site")["estimate"], separation
            )
            for separation in SEPARATIONS
        }
        for name, table in tables.items()
        for period, own in table.groupby("return_period")
    ]
    print(pd.DataFrame(rows).to_string(index=False))


if __name__ == "__main__":
    main()
