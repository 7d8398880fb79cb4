"""Design values of catchments: the mean of their points' values, times an areal reduction."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csr_array

from georfa.core.arrays import Floats, Integers, Mask
from georfa.core.geometry import wrap_longitude
from georfa.core.polygons import sample_area
from georfa.core.text import share_text
from georfa.durations.areal import REDUCTIONS, Reduction, named_reduction
from georfa.durations.consistency import interpolate_durations, repair_crossings
from georfa.errors import InputError, Notice, OutsideAtlasError, basis
from georfa.model.quantile_model import CROSSING, DesignValues, QuantileModel
from georfa.model.queries import OUTSIDE, Places, evaluate_places, refusal

_VALUES_AT_ONCE = 6_000_000
_AVERAGED = ("estimate", "lower", "upper", "index", "index_se")
_EASED = Notice("crossing_repaired", "the reduction was eased so that durations do not cross")


@dataclass(kw_only=True)
class Catchments(Places):
    """Polygons, placed at their centres. With `gauges`, one gauge's values stand for each."""

    shapes: list[shapely.Geometry]
    area_km2: Floats
    reduction: Reduction
    points: Floats
    """Rows of longitude, latitude, and the share of its catchment that each point stands for."""
    owner: Integers
    """The catchment of each point."""
    notices: list[Notice]
    """How the values are made."""


def find_catchments(
    model: QuantileModel, area: Any, reduction: Any, gauge: Places | None
) -> Catchments:
    """The catchments of a layer. A `gauge` gives its own values to all of them."""
    from georfa.readers.catchments import read_catchments

    if not model.adjustments.quantity.is_heavy_rainfall:
        raise InputError(f"area is for rainfall maxima, not for {model.adjustments.quantity.name}.")
    if gauge is None and (model.coverage is None or model.surfaces is None):
        raise InputError(
            "This atlas has no map to average over an area. "
            "Give a station too, whose values then stand for the whole of it."
        )
    if gauge is not None and not gauge.alone:
        raise InputError("Give one station to stand for the area, or none.")
    method = _choose_reduction(reduction)
    names, shapes = read_catchments(area)
    samples = [sample_area(shape) for shape in shapes]
    centres = np.array([np.average([lon, lat], 1, km2) for lon, lat, km2 in samples])
    source = "the area's mean" if gauge is None else f"the values of gauge {gauge.site[0]}"
    phrases = [
        f"{source}, with {'' if method is REDUCTIONS['none'] else 'the '}{method.title}",
        "the bounds take errors as the same all over the area, and omit that of the reduction",
    ]
    return Catchments(
        site=np.array(names, dtype=object),
        lon=wrap_longitude(centres[:, 0]),
        lat=centres[:, 1],
        given={},
        region=None,
        alone=len(names) == 1,
        gauges=None if gauge is None else np.resize(np.asarray(gauge.gauges), len(names)),
        shapes=shapes,
        area_km2=np.array([km2.sum() for _, _, km2 in samples]),
        reduction=method,
        points=np.hstack(
            [[wrap_longitude(lon), lat, km2 / km2.sum()] for lon, lat, km2 in samples]
        ),
        owner=np.repeat(np.arange(len(names)), [len(km2) for _, _, km2 in samples]),
        notices=[basis("catchment", short) for short in phrases],
    )


def _choose_reduction(given: Any) -> Reduction:
    if given is None:
        raise InputError(
            "An area needs a reduction, which is for you to choose: none, feh, us, koutsoyiannis, "
            "temez, arr:south-east-coast or another of ARR's regions, or a table of your own."
        )
    if isinstance(given, str) and (given in REDUCTIONS or not Path(given).suffix):
        return named_reduction(given)
    from georfa.readers.catchments import read_reduction

    return read_reduction(given if isinstance(given, pd.DataFrame) else Path(given))


def evaluate_catchments(
    model: QuantileModel,
    catchments: Catchments,
    durations: list[int],
    periods: Floats,
    *,
    record: bool = False,
) -> DesignValues:
    """Design values of every catchment, with NaN where the atlas has none. Equation 34."""
    model.adjustments.check_durations(durations)
    catchments.reduction.check(catchments.area_km2, durations)
    # Consistency is settled along the whole curve, so that it does not depend on what was asked.
    known = sorted({*durations, *model.adjustments.durations})
    between = np.geomspace(known[0], known[-1], 24).round().astype(int).tolist()
    ladder = sorted({*known, *between})
    asked, own = np.searchsorted(ladder, durations), np.searchsorted(known, durations)
    evaluate = partial(evaluate_places, model, durations=known, periods=periods, record=record)
    if catchments.gauges is None:
        size = max(_VALUES_AT_ONCE // (3 * len(known) * len(periods) * (20 if record else 1)), 100)
        means = _area_means(model, catchments, _in_batches(evaluate, catchments, size), own)
    else:
        means = evaluate(catchments)
    factors = catchments.reduction.factors(
        catchments.area_km2, np.reshape(ladder, (-1, 1, 1)), periods[:, None]
    )
    reduced, eased = {}, {}
    for name in ("estimate", "lower", "upper"):
        curves = interpolate_durations(getattr(means, name), known, ladder) * factors
        # The points' curve is consistent and lies above, so no factor passes 1.
        eased[name] = repair_crossings(curves, ladder, margin=0, upwards=True)[asked]
        reduced[name] = curves[asked]
    steps = {name: running[own] for name, running in means.steps.items()}
    return DesignValues(
        **reduced,
        index=means.index[own],
        index_se=means.index_se[own],
        region=means.region,
        repaired=means.repaired[own],
        notices=means.notices | {_EASED: np.asarray(eased["estimate"].any(axis=(0, 1)))},
        steps=steps and steps | {"areal_reduction": np.stack(list(reduced.values()), axis=1)},
        reduction=np.where(
            eased["estimate"], reduced["estimate"] / means.estimate[own], factors[asked]
        ),
    )


def _area_means(
    model: QuantileModel,
    catchments: Catchments,
    batches: Iterator[tuple[csr_array, DesignValues]],
    asked: Integers,
) -> DesignValues:
    """The means over the part of each catchment that has values, and notices with their shares."""
    count, codes = len(catchments.site), np.asarray(model.growth.region_codes)
    sums: dict[str, Floats] = defaultdict(float)  # type: ignore[arg-type]
    shares: dict[Notice, Floats] = defaultdict(lambda: np.zeros(count))
    in_regions = np.zeros((count, len(codes)))
    for weights, values in batches:
        valued = np.asarray(~np.isnan(values.estimate).all(axis=(0, 1)))
        for name, each in (
            {name: getattr(values, name) for name in _AVERAGED} | values.steps
        ).items():
            total = weights @ np.where(valued, each, 0).reshape(-1, len(valued)).T
            sums[name] += total.T.reshape(*each.shape[:-1], count)
        in_regions += weights @ (valued[:, None] & (values.region[:, None] == codes))
        repaired = values.repaired[asked].any(axis=(0, 1))
        for notice, applies in (values.notices | {CROSSING: repaired}).items():
            shares[notice] += weights @ (applies & valued)
    covered, main = in_regions.sum(axis=1), in_regions.argmax(axis=1)
    if catchments.alone and not covered[0]:
        cause = refusal(model, catchments, {}, covered=False)
        raise OutsideAtlasError(f"The atlas has no value in the catchment. At its centre, {cause}")
    for notice in model.notices_for("warning"):
        # A row has the notices of its main region already.
        inside = model.reach(notice, model.adjustments.durations, at_gauges=False).max(axis=0)[:-1]
        shares[replace(notice, regions=())] += (in_regions @ inside) * ~inside[main]
    notices = {OUTSIDE: covered == 0}
    missing = np.where((covered > 0) & (covered < 1 - 1e-9), 1 - covered, 0)
    for share, applies in _by_percent(missing):
        short = f"{share} of the area is outside the atlas: the mean is of the rest"
        notices[Notice("outside_boundary", short)] = applies
    for notice, fractions in shares.items():
        for share, applies in _by_percent(fractions):
            part = "" if share == "all" else f"in {share} of the area: "
            notices[replace(notice, short=part + notice.short)] = applies
    means = {name: total / np.where(covered > 0, covered, np.nan) for name, total in sums.items()}
    return DesignValues(
        **{name: means[name] for name in _AVERAGED},
        region=np.where(covered > 0, codes[main], 0),
        repaired=np.zeros(means["estimate"].shape, dtype=bool),
        notices=notices,
        steps={name: each for name, each in means.items() if name not in _AVERAGED},
    )


def _in_batches(
    evaluate: Callable[[Places], DesignValues], catchments: Catchments, size: int
) -> Iterator[tuple[csr_array, DesignValues]]:
    """The values of some points at a time, and their weights (catchments by points)."""
    for start in range(0, len(catchments.owner), size):
        lon, lat, share = catchments.points[:, start : start + size]
        owner = catchments.owner[start : start + size]
        points = Places(catchments.site[owner], lon, lat, {}, region=None, alone=False)
        weights = csr_array(
            (share, (owner, np.arange(len(owner)))), shape=(len(catchments.site), len(owner))
        )
        yield weights, evaluate(points)


def _by_percent(shares: Floats) -> Iterator[tuple[str, Mask]]:
    """Each share above 0 in words, and where it occurs."""
    texts = np.array([share_text(share) for share in shares])
    for text in np.unique(texts[shares > 0]):
        yield text, (shares > 0) & (texts == text)
