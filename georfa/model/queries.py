"""The places that a user asks about: read, checked against the atlas's coverage, and evaluated in
blocks.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from georfa.core.arrays import Floats, Integers, Mask
from georfa.core.geometry import parse_crs, transform
from georfa.core.parallel import run_tasks
from georfa.errors import InputError, Notice, OutsideAtlasError, name_some, suggest
from georfa.model.quantile_model import DesignValues, QuantileModel

_BLOCK_POINTS = 20_000
OUTSIDE = Notice("no_estimate", "outside the atlas")


@dataclass
class Places:
    """Points or catchments, with whatever the user knows of their covariates."""

    site: NDArray[np.object_]
    lon: Floats
    lat: Floats
    given: dict[str, Floats]
    region: Integers | None
    """Positions among the atlas's regions, where coordinates do not decide."""
    alone: bool
    """One place asked for by itself: no value is an error, not an empty row."""
    gauges: Integers | None = None
    """Positions among the atlas's gauges, where their own records are asked for."""


def find_places(
    model: QuantileModel,
    *,
    lon: ArrayLike | None,
    lat: ArrayLike | None,
    points: "str | Path | pd.DataFrame | None",
    crs: object,
    covariates: Mapping[str, ArrayLike] | None,
    region: str | None,
) -> Places:
    """Places from coordinates, a points table, or covariates alone for a catchment."""
    known = model.surfaces.predictors if model.surfaces else []
    for name in covariates or {}:
        if name not in known:
            hint = suggest(name, known) if known else "Its index has none."
            raise InputError(f"'{name}' is not a predictor of this atlas. {hint}")
    if (lon is None) != (lat is None) or (points is not None and lon is not None):
        raise InputError("Give both lon and lat, or else points.")
    catchments = model.adjustments.quantity.is_flow or model.coverage is None
    if catchments and not known:
        raise InputError(
            "This atlas has no predictor that could carry its gauges' values to another place. "
            f"For a gauge's own, give its station{_such_as(model)}, or see tables/quantiles.csv. "
            "For ungauged sites, give the gauges coordinates, or set predictors under [index], "
            "such as the catchment area."
        )
    if points is not None:
        table = _read_points(points, crs, model, known, catchments)
    elif lon is not None and lat is not None:
        table = _from_coordinates(lon, lat, crs)
    elif catchments:
        table = pd.DataFrame({"site": ["1"]})
    else:
        raise InputError(f"Say where: give lon and lat, points, or a station{_such_as(model)}.")
    given = {name: table[name].to_numpy(dtype=float) for name in known if name in table}
    for name, value in (covariates or {}).items():
        try:
            given[name] = np.broadcast_to(np.asarray(value, dtype=float), len(table))
        except ValueError:
            raise InputError(
                f"The covariate '{name}' needs one number, or one for each place."
            ) from None
    if region is not None:
        table = table.assign(region=str(region))
    by_name = "lon" not in table or model.coverage is None or "region" in table
    if by_name and not catchments:
        raise InputError("In a rainfall atlas the coordinates decide the region. Leave out region.")
    coordinates = table.reindex(columns=["lon", "lat"]).to_numpy(dtype=float)
    return Places(
        site=table["site"].to_numpy(dtype=object),
        lon=coordinates[:, 0],
        lat=coordinates[:, 1],
        given=given,
        region=_named_regions(model.growth.region_names, table) if by_name else None,
        alone=points is None and np.ndim(0 if lon is None else lon) == 0,
    )


def _such_as(model: QuantileModel) -> str:
    return "" if model.gauges is None else f" ({name_some(model.gauges.stations, most=3)})"


def places_of_gauges(model: QuantileModel, gauges: Integers, *, alone: bool) -> Places:
    """The places of the gauges at these positions."""
    assert model.gauges is not None
    nowhere, coverage = np.full(len(gauges), np.nan), model.coverage
    return Places(
        site=model.gauges.ids.to_numpy()[gauges],
        lon=nowhere if coverage is None else coverage.lon[gauges],
        lat=nowhere if coverage is None else coverage.lat[gauges],
        given={},
        region=model.growth.gauge_region[gauges],
        alone=alone,
        gauges=gauges,
    )


def nearest_gauges(model: QuantileModel, lon: float, lat: float, count: int) -> pd.DataFrame:
    """station, lon, lat, distance_km and region, nearest first."""
    coverage, growth = model.coverage, model.growth
    assert coverage is not None
    positions, distances = coverage.nearest(lon, lat, count)
    return pd.DataFrame(
        {
            "station": [coverage.stations[position] for position in positions],
            "lon": coverage.lon[positions],
            "lat": coverage.lat[positions],
            "distance_km": distances,
            "region": [growth.region_names[region] for region in growth.gauge_region[positions]],
        }
    )


def _read_points(
    points: "str | Path | pd.DataFrame",
    crs: object,
    model: QuantileModel,
    known: list[str],
    catchments: bool,
) -> pd.DataFrame:
    from georfa.readers.columns import read_points

    source = points if isinstance(points, pd.DataFrame) else Path(points)
    table = read_points(source, crs=crs, numbers=known, coordinates=not catchments)
    if catchments and ("region" not in table or _is_kriged(model)) and model.coverage is not None:
        # Catchments may come without coordinates. Where those were needed, `_named_regions` says
        # so.
        with suppress(InputError):
            located = read_points(source, crs=crs, numbers=known)
            return table.assign(lon=located["lon"], lat=located["lat"])
    return table


def _is_kriged(model: QuantileModel) -> bool:
    """Whether a catchment's position counts for more than its region."""
    return model.surfaces is not None and model.surfaces.unplaced is not None


def _from_coordinates(lon: ArrayLike, lat: ArrayLike, crs: object) -> pd.DataFrame:
    try:
        east, north = (
            np.atleast_1d(np.asarray(lon, dtype=float)),
            np.atleast_1d(np.asarray(lat, dtype=float)),
        )
    except ValueError:
        raise InputError("lon and lat must be numbers.") from None
    if east.shape != north.shape or east.ndim != 1 or not east.size:
        raise InputError("lon and lat must be two numbers, or two lists of the same length.")
    if crs is not None:
        east, north = transform(east, north, parse_crs(crs), 4326)
    elif (wrong := np.flatnonzero((np.abs(north) > 90) | (np.abs(east) > 360))).size:
        x, y = east[wrong[0]], north[wrong[0]]
        swapped = abs(x) <= 90 and abs(y) <= 360
        advice = "Are they swapped?" if swapped else "For projected coordinates, give their crs."
        raise InputError(f"lon {x:g}, lat {y:g} is not a place in degrees. {advice}")
    return pd.DataFrame(
        {"site": np.arange(1, len(east) + 1).astype(str), "lon": east, "lat": north}
    )


def _named_regions(names: list[str], table: pd.DataFrame) -> Integers:
    if "region" not in table:
        if len(names) > 1:
            raise InputError(
                "Give each catchment a valid lon and lat, or its region: "
                f"{name_some(names, most=12)}."
            )
        return np.zeros(len(table), dtype=np.int64)
    positions = pd.Index(names).get_indexer(table["region"].astype(str))
    if (positions < 0).any():
        unknown = str(table["region"].to_numpy()[positions < 0][0])
        raise InputError(f"This atlas has no region '{unknown}'. {suggest(unknown, names)}")
    return positions


def evaluate_places(
    model: QuantileModel,
    places: Places,
    durations: Sequence[int],
    periods: Floats,
    *,
    record: bool = False,
) -> DesignValues:
    """Design values at every place, with NaN and a note where the atlas has none."""
    model.adjustments.check_durations(durations)
    if places.gauges is not None:
        values = model.at_gauges(places.gauges, list(durations), periods, record=record)
        if places.alone and np.isnan(values.estimate).all():
            raise InputError(f"Gauge {places.site[0]} has no usable record of that duration.")
        return values
    count = len(places.site)
    covered, notices = _coverage(model, places)
    shape = (len(durations), len(periods), count)
    values = DesignValues(
        estimate=np.full(shape, np.nan),
        lower=np.full(shape, np.nan),
        upper=np.full(shape, np.nan),
        index=np.full(shape[::2], np.nan),
        index_se=np.full(shape[::2], np.nan),
        region=np.zeros(count, dtype=np.int64),
        repaired=np.zeros(shape, dtype=bool),
        notices=notices,
        steps={},
    )
    rows = np.flatnonzero(covered)
    # Neighbours share their nearest gauges, so blocks in strips of latitude are much cheaper than
    # scattered ones.
    rows = rows[np.argsort(places.lat[rows], kind="stable")]
    blocks = [rows[start : start + _BLOCK_POINTS] for start in range(0, len(rows), _BLOCK_POINTS)]
    located = places.region is None or _is_kriged(model)

    def evaluate(rows: Integers) -> DesignValues:
        placed = located or np.isfinite(places.lon[rows]).all()
        return model.evaluate(
            places.lon[rows] if placed else None,
            places.lat[rows] if placed else None,
            durations=durations,
            return_periods=periods,
            given={name: column[rows] for name, column in places.given.items()},
            region=None if places.region is None else places.region[rows],
            record=record,
        )

    for block, part in zip(blocks, run_tasks(evaluate, blocks), strict=True):
        for name in ("estimate", "lower", "upper", "index", "index_se", "region", "repaired"):
            getattr(values, name)[..., block] = getattr(part, name)
        for notice, applies in part.notices.items():
            notices.setdefault(notice, np.zeros(count, dtype=bool))[block] = applies
        for name, running in part.steps.items():
            empty = np.full((*running.shape[:-1], count), np.nan)
            values.steps.setdefault(name, empty)[..., block] = running
    if places.alone and np.isnan(values.estimate).all():
        raise refusal(model, places, notices, covered=bool(covered[0]))
    return values


def _coverage(model: QuantileModel, places: Places) -> tuple[Mask, dict[Notice, Mask]]:
    if places.region is not None or model.coverage is None:
        return np.ones(len(places.site), dtype=bool), {}
    located = np.isfinite(places.lon) & np.isfinite(places.lat)
    inside = model.coverage.contains(places.lon, places.lat)
    bordering = located & ~inside
    bordering[bordering] = model.coverage.borders(places.lon[bordering], places.lat[bordering])
    near = f"up to {model.coverage.tolerance_km:g} km outside the mapped boundary"
    notices = {
        Notice("no_coordinates", "no coordinates"): ~located,
        OUTSIDE: located & ~inside & ~bordering,
        Notice("outside_boundary", near): bordering,
    }
    return inside | bordering, notices


def refusal(
    model: QuantileModel, places: Places, notices: dict[Notice, Mask], *, covered: bool
) -> InputError:
    """The error for the first place, which has no value."""
    causes = [notice.short for notice, applies in notices.items() if applies[0]]
    lon, lat, coverage = places.lon[0], places.lat[0], model.coverage
    if covered or coverage is None or not np.isfinite(lon + lat):
        return OutsideAtlasError(f"The atlas has no value here: {'; '.join(causes)}.")
    positions, distances = coverage.nearest(lon, lat, 1)
    extent = (
        "its boundary"
        if coverage.boundary is not None
        else f"{coverage.reach_km:g} km from its gauges"
    )
    message = (
        f"lon {lon:g}, lat {lat:g} is outside the atlas, which ends at {extent}. "
        f"The nearest gauge, {coverage.stations[positions[0]]}, is {distances[0]:,.0f} km away."
    )
    if abs(lon) <= 90 and coverage.contains(lat, lon)[0]:
        message += " Are lon and lat swapped?"
    return OutsideAtlasError(message)
