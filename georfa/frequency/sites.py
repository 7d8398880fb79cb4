"""The site table: one row of L-moments a gauge, which feeds every regional step."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from georfa.core.arrays import as_numbers, whole_number
from georfa.core.gauge_tables import (
    checked_extremes,
    is_used,
    require_columns,
    series_keys,
    site_columns,
)
from georfa.core.text import counted
from georfa.errors import InputError, name_some, warn
from georfa.frequency.lmoments import CONSTANT_TOLERANCE, unbiased_weights

RATIOS = ("t", "t3", "t4", "t5")
# The fifth L-moment needs five values.
FEWEST_YEARS = 5
_LONGEST_RECORD = 100_000


@dataclass(frozen=True)
class Samples:
    """Every gauge's values in ascending order, end to end.

    `keys` has a row a gauge (and duration).
    """

    keys: pd.DataFrame
    values: np.ndarray
    sizes: np.ndarray

    def by_size(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For each record length, the rows of `keys` that have it and their values (rows
        x length).
        """
        starts = np.cumsum(self.sizes) - self.sizes
        for size in np.unique(self.sizes[self.sizes > 0]):
            rows = np.flatnonzero(self.sizes == size)
            yield rows, self.values[starts[rows, None] + np.arange(size)]

    def without_zeros(self) -> "Samples":
        """The same gauges with only their values above 0."""
        flowing = self.values > 0
        rows = np.repeat(np.arange(len(self.sizes)), self.sizes)[flowing]
        return Samples(
            self.keys, self.values[flowing], np.bincount(rows, minlength=len(self.sizes))
        )


def sorted_samples(extremes: pd.DataFrame) -> Samples:
    """Split a table of station, [year, duration_min,] value into samples.

    Impossible values are left out.
    """
    extremes = checked_extremes(extremes)
    keys, values = series_keys(extremes), extremes["value"].to_numpy()
    codes = extremes.groupby(keys, sort=False, observed=True).ngroup().to_numpy()
    table = extremes[keys].iloc[np.unique(codes, return_index=True)[1]].reset_index(drop=True)
    kept = ~np.isnan(values)
    values, codes = values[kept], codes[kept]
    order = np.argsort(codes, kind="stable")
    samples = Samples(table, values[order], np.bincount(codes, minlength=len(table)))
    # Many short sorts are much faster than one sort on two keys.
    starts = np.cumsum(samples.sizes) - samples.sizes
    for rows, block in samples.by_size():
        samples.values[starts[rows, None] + np.arange(block.shape[1])] = np.sort(block, axis=1)
    return samples


def describe_samples(samples: Samples, min_years: int) -> pd.DataFrame:
    """The site table of some samples, with no warning. Equation 2."""
    least = max(min_years, FEWEST_YEARS)
    moments = np.full((len(samples.sizes), 5), np.nan)
    for rows, block in samples.by_size():
        size = block.shape[1]
        moments[rows, :size] = (block @ unbiased_weights(size, 5))[:, :size]
    mean, scale = moments[:, 0], moments[:, 1]
    constant = scale <= CONSTANT_TOLERANCE * mean
    with np.errstate(all="ignore"):
        ratios = np.where(
            constant[:, None], np.nan, moments[:, 1:] / np.column_stack([mean, scale, scale, scale])
        )
    reason = np.full(len(mean), "", dtype=object)
    reason[np.abs(ratios[:, 1]) > 1 - CONSTANT_TOLERANCE] = "all values but one are equal"
    reason[constant] = "all values are equal"
    reason[mean == 0] = "all values are zero"
    short = samples.sizes < least
    reason[short] = too_short(samples.sizes[short], least)
    columns = dict(zip(RATIOS, ratios.T, strict=True))
    return samples.keys.assign(
        n=samples.sizes, mean=mean, **columns, used=reason == "", reason=reason
    )


def too_short(sizes: np.ndarray, least: int) -> list[str]:
    """The reason for leaving out records of these lengths."""
    return [f"{counted(size, 'year')}, fewer than {least}" for size in sizes.tolist()]


def warn_of_unused(sites: pd.DataFrame) -> None:
    """One warning that names the gauges with `used` false."""
    unused = sites[~sites["used"]].drop_duplicates("station")
    if len(unused):
        partly = (
            " for one duration or more"
            if "duration_min" in sites and sites["duration_min"].nunique() > 1
            else ""
        )
        named = name_some((f"{row.station} ({row.reason})" for row in unused.itertuples()), most=3)
        warn(
            "gauges_left_out",
            f"{len(unused):,} of {sites['station'].nunique():,} gauges are left out{partly}: "
            f"{named}.",
        )


def site_lmoments(extremes: pd.DataFrame, *, min_years: int = 15) -> pd.DataFrame:
    """The L-moments of every gauge: the site table, which the regional steps take. Equation 2.

    Parameters
    ----------
    extremes
        station and value, and perhaps year and duration_min.
    min_years
        The shortest record that is used.

    Returns
    -------
    DataFrame
        station, [duration_min,] n, mean, t, t3, t4, t5, used and reason. A gauge that cannot be
        used (too short a record, constant, all zero) keeps its row, with `used` false.

    References
    ----------
    .. [1] Hosking, J. R. M. and Wallis, J. R. (1997). Regional Frequency Analysis: An Approach
       Based on L-Moments. Cambridge University Press, section 2.7.

    Examples
    --------
    >>> import pandas as pd
    >>> import georfa
    >>> extremes = pd.DataFrame({"station": "A", "value": range(1, 20)})
    >>> georfa.site_lmoments(extremes)[["n", "mean", "t"]].round(3).to_numpy().tolist()
    [[19.0, 10.0, 0.333]]
    """
    sites = describe_samples(sorted_samples(extremes), whole_number(min_years, "min_years", 0))
    warn_of_unused(sites)
    return sites


@dataclass(frozen=True)
class RegionSites:
    """A checked site table as arrays. `kept` marks the rows of the table that they hold."""

    stations: pd.Index
    n: np.ndarray
    mean: np.ndarray
    ratios: np.ndarray
    kept: np.ndarray

    @property
    def weights(self) -> np.ndarray:
        """Each site's share of the station-years."""
        return self.n / self.n.sum()

    @property
    def lmoments(self) -> np.ndarray:
        """1, t, t3, t4, t5 of the region. t5 is NaN unless every site long enough to have one gives
        it. Equation 3.
        """
        long = self.n >= FEWEST_YEARS
        t5 = np.average(self.ratios[long, 3], weights=self.n[long]) if long.any() else np.nan
        return np.array([1, *self.weights @ self.ratios[:, :3], t5])


def region_sites(sites: pd.DataFrame, *, with_mean: bool = False) -> RegionSites:
    """Check the site table of one region and duration."""
    needed = ("n", "t", "t3", "t4", "mean") if with_mean else ("n", "t", "t3", "t4")
    sites = site_columns(sites)
    require_columns(sites, needed, "The site table")
    stations = pd.Index(
        sites["station"] if "station" in sites.columns else sites.index, name="station"
    )
    absent = np.full(len(sites), np.nan)
    columns = {
        name: as_numbers(sites[name], f"The site table's column '{name}'")
        if name in sites.columns
        else absent
        for name in (*needed, "t5")
    }
    kept = is_used(sites)
    empty = kept & np.isnan([columns[name] for name in needed]).any(axis=0)
    if empty.any():
        warn(
            "gauges_left_out",
            f"Sites with no value for one of {', '.join(needed)} are left out: "
            f"{name_some(stations[empty])}.",
        )
    kept = kept & ~empty
    if not kept.any():
        raise InputError("The site table has no usable site.")
    if (
        "duration_min" in sites.columns
        and len(pd.unique(sites["duration_min"].to_numpy()[kept])) > 1
    ):
        raise InputError(
            "The site table holds several durations. Give the rows of one duration at a time."
        )
    stations, columns = stations[kept], {name: values[kept] for name, values in columns.items()}
    if "station" in sites.columns and stations.has_duplicates:
        raise InputError(
            f"The site table lists {name_some(stations[stations.duplicated()])} twice. "
            "Keep one row each."
        )
    _check_ranges(stations, columns)
    ratios = np.column_stack([columns[name] for name in RATIOS])
    return RegionSites(
        stations, columns["n"].astype(int), columns.get("mean", absent[kept]), ratios, kept
    )


def _check_ranges(stations: pd.Index, columns: dict[str, np.ndarray]) -> None:
    # A short sample's t4 and t5 can pass the bounds that hold for a distribution: five values reach
    # t5 = ±2.
    for name, values in columns.items():
        if name == "n":
            right = (values >= 4) & (values <= _LONGEST_RECORD) & (values == np.round(values))
            rule = f"a whole number of years from 4 to {_LONGEST_RECORD:,}"
        elif name == "mean":
            right, rule = (values > 0) & np.isfinite(values), "above 0"
        elif name == "t":
            right, rule = (values > 0) & (values <= 1), "the L-CV l2/l1, above 0 and at most 1"
        else:
            reach = {"t3": 1, "t4": 1.5, "t5": 2}[name]
            right, rule = ~(np.abs(values) > reach + 1e-9), f"the ratio l{name[1]}/l2, from -1 to 1"
        if not right.all():
            row = np.flatnonzero(~right)[0]
            raise InputError(
                f"Site {stations[row]} has {name} = {values[row]:g}. It must be {rule}."
            )


def regional_lmoments(sites: pd.DataFrame) -> np.ndarray:
    """1, t, t3, t4, t5 of a region: the sites' ratios weighted by record length. Equation 3."""
    return region_sites(sites).lmoments
