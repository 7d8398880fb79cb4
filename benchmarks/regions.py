"""How regions, screening and spatial checks grow with the gauges: python benchmarks/regions.py

Made-up networks of 5,000 and 50,000 gauges at one density, 25 years each, whose L-CV varies
smoothly over space. Regions get 200 simulations here, to keep the run short. With the argument
`networks` it instead forms the regions of the real networks in GEORFA_SHARED, and prints the table
of docs/regions.md.
"""

import os
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd

from georfa.core.parallel import use_workers
from georfa.errors import collect_warnings
from georfa.frequency.sites import site_lmoments
from georfa.regions.clustering import cluster_stations
from georfa.regions.regional_tests import compare_regions
from georfa.series.correlation import fit_correlation
from georfa.series.screening import screen_series
from georfa.series.spatial import spatial_checks
from georfa.steps import form_regions

YEARS = 25
NETWORKS = {
    "Tasmania": ("australia", "Tasmania"),
    "New South Wales": ("australia", "New South Wales"),
    "Australia": ("australia", None),
    "Canada, 9 durations": ("canada", None),
}


def made_up(gauges):
    random = np.random.default_rng(gauges)
    lon, lat = np.sqrt(gauges) / 7 * random.uniform(-0.5, 0.5, (2, gauges))
    wave = np.sin(lon / 2) * np.cos(lat / 2)
    stations = pd.DataFrame({"station": np.arange(gauges).astype(str), "lon": lon, "lat": lat})
    stations["map_mm"] = random.normal(900 + 300 * wave, 50)
    values = 50 * (1 + (0.36 + 0.07 * wave[:, None]) * random.gumbel(size=(gauges, YEARS))).clip(
        0.02
    )
    columns = {"year": np.tile(np.arange(YEARS), gauges), "value": values.ravel()}
    extremes = pd.DataFrame({"station": stations["station"].repeat(YEARS).to_numpy(), **columns})
    return stations, extremes, site_lmoments(extremes).merge(stations)


def steps(stations, extremes, sites):
    return {
        "cluster_stations": lambda: cluster_stations(stations, ["x", "y", "map_mm"]),
        "form_regions": lambda: form_regions(
            stations, sites, default_attributes=["map_mm"], simulations=200
        ),
        "screen_series": lambda: screen_series(extremes),
        "spatial_checks": lambda: spatial_checks(sites, extremes),
        "fit_correlation": lambda: fit_correlation(stations, extremes),
    }


def cpu_seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def growth():
    for warm_up in steps(*made_up(300)).values():
        warm_up()
    small, large = steps(*made_up(5000)), steps(*made_up(50_000))
    print("| Step | 5,000 gauges, CPU s | 50,000 gauges, CPU s | Ratio |\n|---|---|---|---|")
    for name in small:
        before, after = cpu_seconds(small[name]), cpu_seconds(large[name])
        print(f"| `{name}` | {before:.2f} | {after:.2f} | {after / before:.1f} |", flush=True)
    tracemalloc.start()
    large["cluster_stations"]()
    print(
        f"Clustering 50,000 gauges allocates {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB at "
        "its peak."
    )


def usable(extremes):
    return site_lmoments(extremes).query("used")


def share_homogeneous(sites, labels):
    """The share of gauges whose region has H1 below 2 at every duration."""
    labels = labels[labels.index.isin(sites["station"])]
    return (labels.map(compare_regions(sites, labels).groupby("candidate")["h1"].max()) < 2).mean()


def networks():
    shared = (
        Path(os.environ.get("GEORFA_SHARED", Path(__file__).parents[2] / "shared")) / "networks"
    )
    if not shared.is_dir():
        sys.exit("The real networks are absent. Set GEORFA_SHARED to their folder.")
    print(
        "| Network | Gauges | Regions | Median size, by gauge | Gauges with H1 < 2 | Seconds |\n"
        + "|---" * 6
        + "|"
    )
    for title, (folder, state) in NETWORKS.items():
        stations = pd.read_csv(shared / folder / "stations.csv", dtype={"station": str})
        stations = stations[stations["state"] == state] if state else stations
        extremes = pd.read_csv(shared / folder / "maxima.csv.gz", dtype={"station": str})
        extremes = extremes[extremes["station"].isin(stations["station"])]
        sites, start = usable(extremes), time.perf_counter()
        regions = form_regions(stations, sites, default_attributes=["map_mm", "coast_km"])
        seconds, labels = time.perf_counter() - start, regions.labels
        failed = {
            name for (name, _), tests in regions.assessments.items() if tests.heterogeneity[0] >= 2
        }
        size, share = labels.map(labels.value_counts()).median(), 1 - labels.isin(failed).mean()
        print(
            f"| {title} | {len(labels):,} | {labels.nunique()} | {size:.0f} | {share:.1%} | "
            f"{seconds:.1f} |"
        )
        if state == "New South Wales":
            odd, even = (usable(extremes[extremes["year"] % 2 == rest]) for rest in (1, 0))
            trained = form_regions(stations, odd, default_attributes=["map_mm", "coast_km"]).labels
            held_out = (
                f"{share_homogeneous(odd, trained):.1%} there, "
                f"{share_homogeneous(even, trained):.1%} on even years"
            )
    print(
        f"New South Wales, {trained.nunique()} regions formed on odd years alone. "
        f"Gauges with H1 < 2: {held_out}."
    )


if __name__ == "__main__":
    with collect_warnings(), use_workers():
        networks() if sys.argv[1:] == ["networks"] else growth()
