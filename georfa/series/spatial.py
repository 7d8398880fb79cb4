"""Moran's I: do neighbouring gauges resemble each other, and which gauges stand out from their
neighbours?

libpysal holds the weights and esda gives the statistics. The permutations are our own: esda draws
them from numpy's global generator and reports the smaller tail, which rejects 10% of pure noise at
the 5% level.
"""

from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from georfa.core import limits
from georfa.core.arrays import Floats, Rows, as_numbers, whole_number
from georfa.core.gauge_tables import (
    dated_extremes,
    require_columns,
    site_columns,
    station_ids,
    station_lonlat,
    used_rows,
)
from georfa.core.geometry import earth_xyz, nearest_others
from georfa.core.parallel import run_tasks
from georfa.errors import InputError, name_some, warn
from georfa.series.screening import adjusted_p, check_level

Alternative = Literal["greater", "less", "two-sided"]

_FEWEST_FOR_MORAN = 5
_NEIGHBOURS = 8
_PERMUTATIONS = 999
_LOCAL_PERMUTATIONS = 9999
_YEARLY_PERMUTATIONS = 99
_MANY_GAUGES = 10_000
_CELLS_AT_ONCE = 250_000
_VARIABLES = {"mean": "index", "t": "l_cv", "t3": "l_skewness", "residual": "residual"}
_LOCAL_COLUMNS = ["value", "standardised", "spatial_lag", "local_i", "quadrant"]
_LOCAL_COLUMNS += ["p_value", "p_fdr", "outlier"]
_QUADRANTS = np.array(["", "high-high", "low-high", "low-low", "high-low"])


@dataclass(frozen=True)
class Moran:
    """Global Moran's I and its permutation test."""

    n: int
    moran_i: float
    expected: float
    z: float
    """The distance of I from its expectation, in standard deviations of the permuted values."""
    p_value: float
    tail: Alternative
    neighbours: int
    permutations: int


def moran(
    stations: pd.DataFrame,
    values: str | ArrayLike,
    *,
    neighbours: int = _NEIGHBOURS,
    tail: Alternative = "greater",
    permutations: int = _PERMUTATIONS,
    seed: int = 1,
) -> Moran:
    """Moran's I: do neighbouring gauges resemble each other?

    Parameters
    ----------
    stations
        A row a gauge: a GeoDataFrame in any CRS, or station, lon and lat.
    values
        A column's name, a Series (matched by station id, else by the table's index), or an array in
        row order.
    neighbours
        How many of its nearest a gauge is compared with, equally weighted. At most half of the
        other gauges are.
    tail
        "greater" asks whether neighbours are alike, "less" whether they differ, and "two-sided"
        either.
    permutations
        How many random orders the test uses.
    seed
        Fixes the random numbers.

    Returns
    -------
    Moran
        `moran_i`, its `expected` value, `z` and the `p_value`.

    References
    ----------
    Moran, P. A. P. (1950). Notes on continuous stochastic phenomena. Biometrika 37, 17-23.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import georfa
    >>> gauges = pd.DataFrame({"station": range(20), "lon": np.linspace(10, 12, 20), "lat": 45})
    >>> georfa.moran(gauges, "lon", neighbours=2).p_value
    0.001
    """
    if tail not in ("greater", "less", "two-sided"):
        raise InputError(f"tail must be 'greater', 'less' or 'two-sided', not {tail!r}.")
    permutations = whole_number(permutations, "permutations", 19, limits.SIMULATIONS)
    _, xyz, numbers = _read(stations, values)
    nearest = _nearest(xyz, neighbours)
    return _global(numbers, nearest, _weights(nearest), tail, permutations, _generator(seed))


def local_moran(
    stations: pd.DataFrame,
    values: str | ArrayLike,
    *,
    neighbours: int = _NEIGHBOURS,
    level: float = 0.05,
    permutations: int = _LOCAL_PERMUTATIONS,
    seed: int = 1,
) -> pd.DataFrame:
    """Local Moran's I: which gauges stand out from their neighbours?

    Parameters
    ----------
    stations
        A row a gauge: a GeoDataFrame in any CRS, or station, lon and lat.
    values, neighbours
        As in `moran`.
    level
        The false-discovery rate.
    permutations
        How many random orders the test uses.
    seed
        Fixes the random numbers.

    Returns
    -------
    DataFrame
        station, value, standardised, spatial_lag, local_i, quadrant, p_value (two-sided), p_fdr and
        outlier. An outlier is high among low neighbours, or low among high ones, with p_fdr within
        the level.

    References
    ----------
    Anselin, L. (1995). Local indicators of spatial association: LISA. Geographical Analysis 27,
    93-115.

    Benjamini, Y. and Hochberg, Y. (1995). Controlling the false discovery rate: a practical and
    powerful approach to multiple testing. Journal of the Royal Statistical Society B 57, 289-300.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import georfa
    >>> gauges = pd.DataFrame({"station": range(20), "lon": np.linspace(10, 12, 20), "lat": 45})
    >>> georfa.local_moran(gauges, "lon")["quadrant"].iloc[[0, -1]].tolist()
    ['low-low', 'high-high']
    """
    check_level(level)
    permutations = whole_number(permutations, "permutations", 19, limits.SIMULATIONS)
    ids, xyz, numbers = _read(stations, values)
    nearest = _nearest(xyz, neighbours)
    return _local(ids, numbers, nearest, _weights(nearest), level, permutations, _generator(seed))


def spatial_checks(
    sites: pd.DataFrame, extremes: pd.DataFrame | None = None, *, seed: int = 1
) -> dict[str, pd.DataFrame]:
    """Global and local Moran's I of the index, L-CV, L-skewness and residuals, as in a run.

    Parameters
    ----------
    sites
        station, a place, and whichever it has of duration_min, mean, t, t3 and residual.
    extremes
        station, year and value, to test each year's values over their gauge's mean too.
    seed
        Fixes the random numbers.

    Returns
    -------
    dict of DataFrame
        "moran" and "local_moran". A variable with fewer than five gauges, or one value at all of
        them, has a row with a note and no statistic.

    References
    ----------
    Anselin, L. (1995). Local indicators of spatial association: LISA. Geographical Analysis 27,
    93-115.

    Moran, P. A. P. (1950). Notes on continuous stochastic phenomena. Biometrika 37, 17-23.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import georfa
    >>> gauges = pd.DataFrame({"station": range(20), "lon": np.linspace(10, 12, 20), "lat": 45})
    >>> checks = georfa.spatial_checks(gauges.assign(mean=np.linspace(40, 80, 20)))
    >>> checks["moran"][["variable", "p_value"]].to_numpy().tolist()
    [['index', 0.001]]
    """
    sites = site_columns(sites)
    require_columns(sites, ("station",), "The site table")
    sites = used_rows(sites)
    series = None if extremes is None else dated_extremes(extremes)
    overall, local = [], []
    by_duration = "duration_min" in sites
    for duration, group in sites.groupby("duration_min") if by_duration else [(None, sites)]:
        ids, xyz = station_ids(group), earth_xyz(*station_lonlat(group))
        neighbourhoods: dict[bytes, tuple[Rows, Any]] = {}
        for column in (name for name in _VARIABLES if name in group):
            key = {"variable": _VARIABLES[column], "duration_min": duration}
            values = as_numbers(group[column], f"The column '{column}'")
            row, table = _check_variable(ids, xyz, values, neighbourhoods, seed)
            overall.append(key | row)
            if table is not None:
                local.append(table.assign(**key))
        if series is not None:
            key = {"variable": "annual_extremes", "duration_min": duration}
            rows = _check_years(ids, xyz, _one_duration(series, duration), seed)
            overall += [key | row for row in rows]
    first = ["variable", "duration_min"] if by_duration else ["variable"]
    counts = dict.fromkeys(["year", "neighbours", "permutations"], "Int64")
    columns = [*first, "year", *Moran.__dataclass_fields__, "note"]
    overall_table = pd.DataFrame(overall, columns=columns).astype(counts | {"note": "object"})
    local_table = pd.concat(local, ignore_index=True) if local else pd.DataFrame()
    return {
        "moran": overall_table.fillna({"note": ""}),
        "local_moran": local_table.reindex(columns=["station", *first, *_LOCAL_COLUMNS]),
    }


def _one_duration(series: pd.DataFrame, duration: Any) -> pd.DataFrame:
    if "duration_min" not in series:
        return series
    if duration is None and series["duration_min"].nunique() > 1:
        raise InputError(
            "The extremes hold several durations, "
            "so the site table needs a duration_min column too."
        )
    return series if duration is None else series[series["duration_min"] == duration]


def _check_variable(
    ids: pd.Index,
    xyz: Floats,
    values: Floats,
    neighbourhoods: dict[bytes, tuple[Rows, Any]],
    seed: int,
) -> tuple[dict, pd.DataFrame | None]:
    known = np.isfinite(values)
    if fault := _fault(values[known]):
        return {"n": int(known.sum()), "note": fault}, None
    if known.tobytes() not in neighbourhoods:
        nearest = _nearest(xyz[known], _NEIGHBOURS)
        neighbourhoods[known.tobytes()] = nearest, _weights(nearest)
    nearest, weights = neighbourhoods[known.tobytes()]
    ids, values = ids[known], values[known]
    result = _global(values, nearest, weights, "greater", _PERMUTATIONS, _generator(seed))
    table = _local(ids, values, nearest, weights, 0.05, _LOCAL_PERMUTATIONS, _generator(seed))
    return asdict(result), table


def _check_years(ids: pd.Index, xyz: Floats, series: pd.DataFrame, seed: int) -> list[dict]:
    gauge = ids.get_indexer(series["station"])
    scaled = (series["value"] / series.groupby("station")["value"].transform("mean")).to_numpy()
    kept = np.flatnonzero((gauge >= 0) & np.isfinite(scaled))
    kept = kept[np.argsort(gauge[kept], kind="stable")]

    def check_year(item: tuple[int, Rows]) -> dict:
        year, rows = item[0], kept[item[1]]
        if fault := _fault(scaled[rows]):
            return {"year": year, "n": len(rows), "note": fault}
        # A hundred years of new libpysal weights would take longer than all the other checks
        # together.
        nearest = _nearest(xyz[gauge[rows]], _NEIGHBOURS)
        generator = np.random.default_rng([seed, abs(year)])
        result = _global(scaled[rows], nearest, None, "greater", _YEARLY_PERMUTATIONS, generator)
        return {"year": year} | asdict(result)

    return list(run_tasks(check_year, sorted(series.iloc[kept].groupby("year").indices.items())))


def _generator(seed: int) -> np.random.Generator:
    return np.random.default_rng(whole_number(seed, "seed", 0))


def _fault(values: Floats) -> str:
    if len(values) < _FEWEST_FOR_MORAN:
        return f"fewer than {_FEWEST_FOR_MORAN} gauges have a value"
    return "all gauges have the same value" if np.ptp(values) <= 1e-9 * np.abs(values).max() else ""


def _read(stations: pd.DataFrame, values: Any) -> tuple[pd.Index, Floats, Floats]:
    """The gauges that have a value: their ids, places and values."""
    ids = station_ids(stations)
    if isinstance(values, str):
        require_columns(stations, (values,), "The table of stations")
        values = stations[values]
    elif isinstance(values, pd.Series):
        values = _matched(values, ids, stations.index)
    numbers = as_numbers(values, "values")
    if numbers.shape != (len(ids),):
        raise InputError(
            f"There are {len(ids):,} stations but {numbers.size:,} values. Give one value for each."
        )
    known = np.isfinite(numbers)
    if fault := _fault(numbers[known]):
        raise InputError(f"Moran's I cannot be computed: {fault}.")
    if not known.all():
        warn(
            "gauges_left_out",
            f"Moran's I leaves out the gauges that have no value: {name_some(ids[~known])}.",
        )
    return ids[known], earth_xyz(*station_lonlat(stations[known])), numbers[known]


def _matched(values: pd.Series, ids: pd.Index, index: pd.Index) -> pd.Series:
    if values.index.equals(index) and values.index.name != "station":
        return values
    labels = values.index.astype(str)
    if labels.is_unique:
        if values.index.name != "station" and index.is_unique and set(values.index) == set(index):
            return values.reindex(index)
        if ids.isin(labels).any():
            return values.set_axis(labels).reindex(ids)
    raise InputError(
        "The index of the values matches neither the station ids nor the rows. "
        "Index them by station."
    )


def _nearest(xyz: Floats, neighbours: int) -> Rows:
    # With every other gauge as a neighbour, I would be the same for any values.
    return nearest_others(xyz, min(whole_number(neighbours, "neighbours", 1), (len(xyz) - 1) // 2))


def _weights(nearest: Rows) -> Any:
    from libpysal.weights import W

    return W(dict(enumerate(nearest.tolist())), silence_warnings=True)


def _global(
    values: Floats,
    nearest: Rows,
    weights: Any,
    tail: Alternative,
    permutations: int,
    generator: np.random.Generator,
) -> Moran:
    """I = mean of z_i times the mean z of its neighbours, z standardised (Moran 1950).

    Its expectation is -1 / (n - 1), and p = (1 + permutations as extreme) / (1 + permutations).
    """
    size, count = nearest.shape
    scaled = (values - values.mean()) / values.std()
    if weights is None:
        statistic = float(np.mean(scaled * scaled[nearest].mean(axis=1)))
    else:
        import esda

        statistic = float(esda.Moran(scaled, weights, permutations=0).I)
    offsets = np.arange(0, nearest.size + 1, count)
    shares = np.full(nearest.size, 1 / count)
    lag = csr_array((shares, nearest.ravel(), offsets), shape=(size, size))
    if size > _MANY_GAUGES:
        # Shuffled values have no order to keep, and neighbours that lie together in memory are read
        # much faster.
        order = reverse_cuthill_mckee(lag)
        lag = lag[order][:, order]
    permuted = np.empty(permutations)
    blocks = min(permutations, 1 + size * permutations // _CELLS_AT_ONCE)
    for block in np.array_split(permuted, blocks):
        shuffled = generator.permuted(np.tile(scaled, (len(block), 1)), axis=1).T.copy()
        block[:] = np.einsum("ij,ij->j", shuffled, lag @ shuffled) / size
    greater = (1 + np.sum(permuted >= statistic - 1e-12)) / (1 + permutations)
    less = (1 + np.sum(permuted <= statistic + 1e-12)) / (1 + permutations)
    p_value = {"greater": greater, "less": less, "two-sided": min(1, 2 * min(greater, less))}[tail]
    expected = -1 / (size - 1)
    z = (statistic - expected) / permuted.std() if permuted.std() > 1e-12 else np.nan
    return Moran(size, statistic, expected, float(z), float(p_value), tail, count, permutations)


def _local(
    ids: pd.Index,
    values: Floats,
    nearest: Rows,
    weights: Any,
    level: float,
    permutations: int,
    generator: np.random.Generator,
) -> pd.DataFrame:
    """I_i = (n - 1)/n z_i times the mean z of its neighbours (Anselin 1995)."""
    import esda

    scaled = (values - values.mean()) / values.std()
    result = esda.Moran_Local(scaled.copy(), weights, permutations=0)
    lag, quadrant = scaled[nearest].mean(axis=1), _QUADRANTS[result.q]
    p_value = _local_p(scaled, lag, nearest.shape[1], permutations, generator)
    p_fdr = adjusted_p(p_value)
    outlier = (scaled * lag < 0) & (p_fdr <= level)
    table = pd.DataFrame({"station": ids, "value": values, "standardised": scaled})
    table = table.assign(spatial_lag=lag, local_i=result.Is, quadrant=quadrant)
    return table.assign(p_value=p_value, p_fdr=p_fdr, outlier=outlier)


def _local_p(
    scaled: Floats, lag: Floats, count: int, permutations: int, generator: np.random.Generator
) -> Floats:
    """How unusual each gauge's neighbours are, against as many gauges drawn from all the others.

    All gauges share the draws. Each draw has a spare, which stands in for a gauge when the draw is
    used for that gauge.
    """
    draws = np.empty((permutations, count + 1), dtype=np.int64)
    for place in range(count + 1):
        # Drawing among those left, then stepping over the ones taken, samples without replacement.
        drawn = generator.integers(len(scaled) - place, size=permutations)
        for taken in np.sort(draws[:, :place], axis=1).T:
            drawn += drawn >= taken
        draws[:, place] = drawn
    members, spare = draws[:, :-1], draws[:, -1:]
    means = scaled[members].mean(axis=1, keepdims=True)
    swapped = means + (scaled[spare] - scaled[members]) / count
    tails = []
    for sign in (1, -1):
        bound = sign * lag + 1e-12
        change = (sign * swapped <= bound[members]).astype(int) - (sign * means <= bound[members])
        shared = np.searchsorted(np.sort(sign * means.ravel()), bound, side="right")
        tails.append(shared + np.bincount(members.ravel(), change.ravel(), len(scaled)))
    return np.minimum(1, 2 * (1 + np.minimum(*tails)) / (1 + permutations))
