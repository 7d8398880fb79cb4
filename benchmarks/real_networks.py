"""The real gauge networks that the accuracy benchmarks share."""

import os
import sys
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from georfa.errors import collect_warnings
from georfa.frequency.sites import site_lmoments
from georfa.readers.records import load_records
from georfa.readers.settings import StationsSettings, series_settings

NETWORKS = Path(os.environ.get("GEORFA_SHARED", Path(__file__).parents[2] / "shared")) / "networks"
# West, south, east, north and the first year of compact networks whose gauges share storms.
_PARTS = {
    "melbourne": ("australia", 144.5, -38.3, 145.6, -37.5, 1970),
    "eastern_ireland": ("ireland", -7.0, 52.8, -5.0, 53.8, 0),
    "sydney": ("australia", 150.0, -34.8, 151.8, -33.0, 0),
}
# Gauges with gross errors in the source.
_WUPPER_FAULTS = ["78", "82", "85"]


@dataclass
class Network:
    """Gauges, their annual maxima and L-moments, and the [covariates] table of a study."""

    name: str
    stations: pd.DataFrame
    extremes: pd.DataFrame
    sites: pd.DataFrame
    covariates: dict

    def take(self, rows):
        """Some of the gauges, by position or mask."""
        sites = self.sites.iloc[rows].reset_index(drop=True)
        extremes = self.extremes[self.extremes["station"].isin(sites["station"])]
        return replace(
            self, stations=sites[["station", "lon", "lat"]], extremes=extremes, sites=sites
        )

    def keeping(self, extremes, min_years):
        """The gauges that have enough of these maxima."""
        with collect_warnings():
            sites = site_lmoments(extremes, min_years=min_years)
        sites = sites[sites["used"]].merge(self.stations).sort_values("station", ignore_index=True)
        extremes = extremes[extremes["station"].isin(sites["station"])].reset_index(drop=True)
        return replace(
            self, stations=sites[["station", "lon", "lat"]], extremes=extremes, sites=sites
        )


@cache
def _read(path):
    if not NETWORKS.is_dir():
        sys.exit("This benchmark needs the real networks. Set GEORFA_SHARED to their folder.")
    return pd.read_csv(NETWORKS / path, dtype={"station": str})


def all_maxima(folder):
    """The annual maxima of every duration."""
    return _read(f"{folder}/maxima.csv.gz")


def _from_days(folder, days_a_year):
    daily = _read(f"{folder}/daily.csv.gz").dropna()
    years = daily.groupby(["station", daily["date"].str[:4].astype(int).rename("year")])["value"]
    return years.max()[years.size() >= 0.9 * days_a_year].reset_index()


def _sources(name):
    """Stations, maxima and covariates."""
    if name in _PARTS:
        whole, west, south, east, north, first_year = _PARTS[name]
        stations, extremes, _ = _sources(whole)
        inside = stations["lon"].between(west, east) & stations["lat"].between(south, north)
        return stations[inside], extremes[extremes["year"] >= first_year], {}
    if name == "front_range":
        # The records run from April to October.
        covariates = {"elevation": NETWORKS / "front_range/dem.tif"}
        return _read("front_range/stations.csv"), _from_days(name, 214), covariates
    if name == "trentino":
        return _read("trentino/stations.csv"), _from_days(name, 365), {}
    if name == "norway":
        # The source has no quality control, so it gets a run's.
        stations = _read("norway/stations.csv")
        series = series_settings(_read("norway/maxima.csv"), units="mm")
        with collect_warnings():
            extremes = load_records(StationsSettings(data=stations), series).extremes
        return stations, extremes[extremes["duration_min"] == 1440], {}
    if name in ("ireland", "wupper"):
        stations, extremes = _read(f"{name}/stations.csv"), _read(f"{name}/maxima.csv.gz")
        faulty = stations["station"].isin(_WUPPER_FAULTS if name == "wupper" else [])
        return stations[~faulty], extremes[extremes["duration_min"] == 1440], {}
    if name.startswith("canada"):
        stations, extremes = _read("canada/stations.csv"), _read("canada/maxima.csv.gz")
        extremes = extremes[extremes["duration_min"] == {"canada_24h": 1440, "canada_1h": 60}[name]]
        rain, coast = "north_america/map.tif", "north_america/coastline.gpkg"
    else:
        stations, extremes = _read("australia/stations.csv"), _read("australia/maxima.csv.gz")
        if name != "australia":
            stations = stations[stations["state"].str.lower() == name.replace("_", " ")]
        rain, coast = "australia/map.tif", "australia/coastline.geojson"
    # A gauge with no MAP lies on an island that the raster lacks.
    covariates = {"map_mm": NETWORKS / rain, "coast_km": {"distance_to": NETWORKS / coast}}
    return stations[stations["map_mm"].notna()], extremes, covariates


def load_network(name, min_years=15):
    """A folder of the networks, an Australian state such as "new_south_wales", "canada_24h",
    "canada_1h", "melbourne", "sydney" or "eastern_ireland".
    """
    stations, extremes, covariates = _sources(name)
    stations = stations[["station", "lon", "lat"]]
    extremes = extremes[extremes["station"].isin(stations["station"]) & (extremes["value"] >= 0)]
    extremes = extremes.assign(duration_min=extremes.get("duration_min", np.int64(1440)))
    extremes = extremes[["station", "year", "duration_min", "value"]]
    return Network(name, stations, extremes, pd.DataFrame(), covariates).keeping(
        extremes, min_years
    )
