"""Maxima that their neighbours show to be wrong: gross errors, and years in another unit."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from georfa.core.arrays import Floats, Rows
from georfa.core.geometry import earth_xyz
from georfa.series.quality import OWN_MEDIAN_YEARS, findings, gather

_NEAR_KM, _NEAR_GAUGES, _FEWEST_NEAR = 50.0, 8, 2
_REGION_GAUGES = 30
# A value's excess is ln(value / median), over what one year in ten reaches in its region. The
# greatest real storms of Australia, Canada and Colorado are near 4.
_FAR_BEYOND = 4.5
# Past this, a value does not confirm another: a fault can strike several gauges in one year.
_ABSURD = 6.0
_LEAST_SPREAD = np.log(1.3)
# Storms shorter than this can miss every neighbour, so the gauge's own other durations speak too.
_LOCAL_MINUTES, _OTHER_DURATION = 360, 4
# Years in tenths, cm or inches: each is nearer that than to its neighbours, and most are far off.
_UNIT_YEARS, _UNIT_EACH, _UNIT_MOST = 3, np.log(10) / 2, np.log(6)


@dataclass(frozen=True)
class _Network:
    """The maxima of one duration, as gauges by years."""

    table: pd.DataFrame
    tree: KDTree

    @property
    def logarithms(self) -> Floats:
        return np.log(self.table.where(self.table > 0).to_numpy())

    def nearest(self, gauges: Rows, count: int) -> tuple[Floats, Rows]:
        """For some gauges, the distances and positions of the nearest others."""
        ranks = list(range(1, min(count + 1, self.tree.n) + 1))
        distances, others = self.tree.query(self.tree.data[gauges], k=ranks)
        order = np.argsort(others == gauges[:, None], axis=1, kind="stable")[:, :-1]
        return np.take_along_axis(distances, order, 1), np.take_along_axis(others, order, 1)


def _networks(extremes: pd.DataFrame, stations: pd.DataFrame) -> dict[int, _Network]:
    places, found = stations.set_index("station"), {}
    for minutes, rows in extremes.groupby("duration_min"):
        table = rows.pivot(index="station", columns="year", values="value")
        table = table[(table > 0).any(axis=1)]
        if len(table) > _FEWEST_NEAR:
            xyz = earth_xyz(places["lon"][table.index], places["lat"][table.index])
            found[int(minutes)] = _Network(table, KDTree(xyz))
    return found


def check_neighbours(extremes: pd.DataFrame, stations: pd.DataFrame) -> pd.DataFrame:
    """Rows of the quality table, for the gauge-years that are to be left out."""
    networks = _networks(extremes, stations)
    if not networks:
        return gather([])
    longest = extremes.groupby("station")["duration_min"].max()
    units = gather(
        _other_units(network, minutes, np.flatnonzero(longest[network.table.index] == minutes))
        for minutes, network in networks.items()
    )
    if len(units):
        networks = _networks(extremes[~of_years(extremes, units)], stations)
    return gather([units, *_far_beyond(networks)])


def of_years(extremes: pd.DataFrame, chosen: pd.DataFrame) -> np.ndarray:
    """Which rows have the station and year of a chosen one."""
    if chosen.empty:
        return np.zeros(len(extremes), dtype=bool)
    keys = ["station", "year"]
    years = list(chosen[keys].itertuples(index=False, name=None))
    return pd.MultiIndex.from_frame(extremes[keys]).isin(years)


def _other_units(network: _Network, minutes: int, gauges: Rows) -> pd.DataFrame:
    values, rows, details = network.logarithms, [], []
    distances, others = network.nearest(gauges, _REGION_GAUGES)
    usual = np.median(np.nanmedian(values, axis=1)[others[:, :_NEAR_GAUGES]], axis=1)
    suspect = (np.abs(values[gauges] - usual[:, None]) > _UNIT_EACH).sum(axis=1) >= _UNIT_YEARS
    for place in np.flatnonzero(suspect):
        gauge, around = gauges[place], values[others[place][distances[place] <= _NEAR_KM]]
        # One neighbour in the wrong unit must not condemn the gauge that is right.
        years = np.flatnonzero(~np.isnan(values[gauge]) & (np.isfinite(around).sum(axis=0) > 2))
        if len(years) < _UNIT_YEARS:
            continue
        gaps = values[gauge, years] - np.nanmedian(around[:, years], axis=0)
        sides = np.sign(gaps) * (np.abs(gaps) > _UNIT_EACH)
        for run in np.split(np.arange(len(years)), np.flatnonzero(np.diff(sides)) + 1):
            gap = np.median(gaps[run])
            if len(run) >= _UNIT_YEARS and sides[run[0]] and abs(gap) > _UNIT_MOST:
                times = f"{np.exp(gap):.0f} times" if gap > 0 else f"1/{np.exp(-gap):.0f} of"
                rows += [(gauge, year) for year in years[run]]
                detail = f"{len(run)} years running at {times} the neighbours' values"
                details += [detail] * len(run)
    return findings(_cells(network, minutes, rows), "wrong_unit", details)


def _cells(network: _Network, minutes: int, cells: list[tuple[int, int]]) -> pd.DataFrame:
    table = network.table
    rows = [
        (table.index[row], table.columns[year], minutes, table.iloc[row, year])
        for row, year in cells
    ]
    return pd.DataFrame(rows, columns=["station", "year", "duration_min", "value"])


def _anomalies(network: _Network) -> Floats:
    """ln(value / the gauge's median). A short record takes its neighbours' median."""
    values = network.logarithms
    medians = np.nanmedian(values, axis=1)
    short = np.flatnonzero(np.isfinite(values).sum(axis=1) < OWN_MEDIAN_YEARS)
    medians[short] = np.median(medians[network.nearest(short, _NEAR_GAUGES)[1]], axis=1)
    return values - medians[:, None]


def _far_beyond(networks: dict[int, _Network]) -> list[pd.DataFrame]:
    anomalies = {
        minutes: pd.DataFrame(_anomalies(network), network.table.index, network.table.columns)
        for minutes, network in networks.items()
    }
    tables = []
    for minutes, network in networks.items():
        own, cells, details = anomalies[minutes].to_numpy(), [], []
        gauges, years = np.nonzero(own > _FAR_BEYOND * _LEAST_SPREAD)
        nearest = zip(gauges, years, *network.nearest(gauges, _REGION_GAUGES), strict=True)
        for gauge, year, distances, region in nearest:
            around, size = own[region], own[gauge, year]
            # Most are settled by a count, since over a tenth of the region's values are too high.
            if (around > size / _FAR_BEYOND).sum() > 0.1 * np.isfinite(around).sum() + 1:
                continue
            spread = max(np.nanquantile(around, 0.9), _LEAST_SPREAD)
            if size < _FAR_BEYOND * spread:
                continue
            near = own[region[distances <= _NEAR_KM], year]
            near = near[~np.isnan(near)][:_NEAR_GAUGES]
            others = near
            if minutes < _LOCAL_MINUTES:
                cell = network.table.index[gauge], network.table.columns[year]
                others = np.r_[near, _other_durations(anomalies, minutes, *cell)]
            alike = (others >= size / 2) & (others < _ABSURD * spread)
            if len(near) >= _FEWEST_NEAR and not alike.any():
                cells.append((int(gauge), int(year)))
                details.append(
                    f"{np.exp(size):.1f} times the gauge's median, where the {len(near)} nearest "
                    f"had {np.exp(np.median(near)):.1f} times theirs"
                )
        tables.append(findings(_cells(network, minutes, cells), "beyond_neighbours", details))
    return tables


def _other_durations(
    anomalies: dict[int, pd.DataFrame], minutes: int, station: str, year: int
) -> list[float]:
    """A gauge-year's anomalies at durations too far off to be made by the same faulty reading."""
    return [
        table.at[station, year]
        for other, table in anomalies.items()
        if abs(np.log(other / minutes)) >= np.log(_OTHER_DURATION)
        and station in table.index
        and year in table.columns
    ]
