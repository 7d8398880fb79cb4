"""Design values of catchments: the mean of their points' values, times an areal reduction."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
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
from georfa.errors import InputError, OutsideAtlasError
from georfa.model.quantile_model import CROSSING_NOTE, DesignValues, QuantileModel
from georfa.model.queries import Places, evaluate_places, refusal

_VALUES_AT_ONCE = 6_000_000
_AVERAGED = ("estimate", "lower", "upper", "index", "index_se")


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
    phrases: list[str]
    """How the values are made, for their basis."""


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
        phrases=[
            f"{source}, with {'' if method is REDUCTIONS['none'] else 'the '}{method.title}",
            "the bounds take errors as the same all over the area, and omit that of the reduction",
        ],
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
    model: QuantileModel, catchments: Catchments, durations: list[int], periods: Floats
) -> DesignValues:
    """Design values of every catchment, with NaN and a note where the atlas has none."""
    adjustments = model.adjustments
    adjustments.check_durations(durations)
    catchments.reduction.check(catchments.area_km2, durations)
    # Consistency is settled along the whole curve, so that it does not depend on what was asked.
    known = sorted({*durations, *adjustments.durations})
    between = np.geomspace(known[0], known[-1], 24).round().astype(int).tolist()
    ladder = sorted({*known, *between})
    asked, own = np.searchsorted(ladder, durations), np.searchsorted(known, durations)
    if catchments.gauges is None:
        means = _area_means(model, catchments, known, periods)
    else:
        means = evaluate_places(model, catchments, known, periods)
    factors = catchments.reduction.factors(
        catchments.area_km2, np.reshape(ladder, (-1, 1, 1)), periods[:, None]
    )
    reduced, eased = {}, {}
    for name in ("estimate", "lower", "upper"):
        curves = interpolate_durations(getattr(means, name), known, ladder) * factors
        # The points' curve is consistent and lies above, so no factor passes 1.
        eased[name] = repair_crossings(curves, ladder, margin=0, upwards=True)[asked]
        reduced[name] = curves[asked]
    note = "the reduction was eased so that durations do not cross"
    return DesignValues(
        **reduced,
        index=means.index[own],
        index_se=means.index_se[own],
        region=means.region,
        repaired=means.repaired,
        notes=means.notes | {note: np.asarray(eased["estimate"].any(axis=(0, 1)))},
        reduction=np.where(
            eased["estimate"], reduced["estimate"] / means.estimate[own], factors[asked]
        ),
    )


def _area_means(
    model: QuantileModel, catchments: Catchments, durations: list[int], periods: Floats
) -> DesignValues:
    """The means over the part of each catchment that has values, and notes with their shares."""
    count, codes = len(catchments.site), np.asarray(model.growth.region_codes)
    sums: dict[str, Floats] = defaultdict(float)  # type: ignore[arg-type]
    shares: dict[str, Floats] = defaultdict(lambda: np.zeros(count))
    in_regions = np.zeros((count, len(codes)))
    for weights, values in _in_batches(model, catchments, durations, periods):
        valued = np.asarray(~np.isnan(values.estimate).all(axis=(0, 1)))
        for name in _AVERAGED:
            found = np.where(valued, getattr(values, name), 0)
            total = weights @ found.reshape(-1, len(valued)).T
            sums[name] += total.T.reshape(*found.shape[:-1], count)
        in_regions += weights @ (valued[:, None] & (values.region[:, None] == codes))
        for text, applies in (values.notes | {CROSSING_NOTE: values.repaired}).items():
            shares[text] += weights @ (applies & valued)
    covered, main = in_regions.sum(axis=1), in_regions.argmax(axis=1)
    if catchments.alone and not covered[0]:
        cause = refusal(model, catchments, {}, covered=False)
        raise OutsideAtlasError(f"The atlas has no value in the catchment. At its centre, {cause}")
    region_notes = np.array(model.growth.region_notes)
    for text in sorted(set(region_notes) - {""}):
        # A row has the note of its main region already.
        shares[text] = (in_regions @ (region_notes == text)) * (region_notes[main] != text)
    notes = {"outside the atlas": covered == 0}
    missing = np.where((covered > 0) & (covered < 1 - 1e-9), 1 - covered, 0)
    for share, applies in _by_percent(missing):
        notes[f"{share} of the area is outside the atlas: the mean is of the rest"] = applies
    for text, fractions in shares.items():
        for share, applies in _by_percent(fractions):
            notes[text if share == "all" else f"in {share} of the area: {text}"] = applies
    return DesignValues(
        **{name: sums[name] / np.where(covered > 0, covered, np.nan) for name in _AVERAGED},
        region=np.where(covered > 0, codes[main], 0),
        repaired=np.zeros(count, dtype=bool),
        notes=notes,
    )


def _in_batches(
    model: QuantileModel, catchments: Catchments, durations: list[int], periods: Floats
) -> Iterator[tuple[csr_array, DesignValues]]:
    """The values of some points at a time, and their weights (catchments by points)."""
    size = max(_VALUES_AT_ONCE // (3 * len(durations) * len(periods)), 100)
    for start in range(0, len(catchments.owner), size):
        lon, lat, share = catchments.points[:, start : start + size]
        owner = catchments.owner[start : start + size]
        points = Places(catchments.site[owner], lon, lat, {}, region=None, alone=False)
        weights = csr_array(
            (share, (owner, np.arange(len(owner)))), shape=(len(catchments.site), len(owner))
        )
        yield weights, evaluate_places(model, points, durations, periods)


def _by_percent(shares: Floats) -> Iterator[tuple[str, Mask]]:
    """Each share above 0 in words, and where it occurs."""
    texts = np.array([share_text(share) for share in shares])
    for text in np.unique(texts[shares > 0]):
        yield text, (shares > 0) & (texts == text)
