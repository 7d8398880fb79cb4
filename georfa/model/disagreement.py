"""Where a point's estimate and a nearby gauge's own are further apart than their bounds allow."""

import numpy as np
from numpy.typing import NDArray

from georfa.core.arrays import Floats, Mask
from georfa.core.periods import period_text
from georfa.core.text import three_figures
from georfa.model.design import Design, DesignValues
from georfa.model.queries import Places


def find_disagreements(
    design: Design,
    places: Places,
    values: DesignValues,
    durations: list[int],
    periods: Floats,
    *,
    shown_periods: Floats,
    scale: Floats,
    unit: str,
    compared: Mask | bool = True,
) -> tuple[Mask, NDArray[np.object_]]:
    """Which values disagree (durations by return periods by places), and a note for each place.

    A note is of the nearest gauge that disagrees. It gives both values where their bounds are
    furthest apart, times the duration's `scale`.
    """
    disagrees = np.zeros(values.estimate.shape, dtype=bool)
    notes = np.full(len(places.site), "", dtype=object)
    own, coverage = design.gauges, design.coverage
    # A neighbouring catchment may be of any size.
    if (
        own is None
        or coverage is None
        or places.gauges is not None
        or values.reduction is not None
        or design.rules.quantity.is_flow
    ):
        return disagrees, notes
    valued = np.flatnonzero(~np.isnan(values.index[0]))
    gauges, distances = coverage.nearby(
        places.lon[valued], places.lat[valued], own.nearby_count, own.nearby_km
    )
    for gauge, distance in zip(gauges.T, distances.T, strict=True):
        near = np.isfinite(distance)
        rows, (distinct, which) = valued[near], np.unique(gauge[near], return_inverse=True)
        if not len(rows):
            break
        theirs = design.at_gauges(distinct, durations, periods)
        with np.errstate(divide="ignore", invalid="ignore"):
            gaps = np.fmax(
                theirs.lower[..., which] / values.upper[..., rows],
                values.lower[..., rows] / theirs.upper[..., which],
            )
        gaps = np.nan_to_num(gaps) * np.broadcast_to(compared, disagrees.shape)[..., rows]
        disagrees[..., rows] |= gaps > 1
        for place in np.flatnonzero((gaps > 1).any(axis=(0, 1)) & (notes[rows] == "")):
            row, gap = rows[place], gaps[..., place]
            duration, period = np.unravel_index(gap.argmax(), gap.shape)
            estimate, lower, upper = (
                three_figures(scale[duration] * each[duration, period, which[place]])
                for each in (theirs.estimate, theirs.lower, theirs.upper)
            )
            here = three_figures(scale[duration] * values.estimate[duration, period, row])

            notes[row] = (
                f"gauge {own.stations[distinct[which[place]]]}, {distance[near][place]:.1f} km "
                "away, "
                f"disagrees: for {design.rules.label(durations[duration])} and "
                f"{period_text(round(float(shown_periods[period]), 2))} years it has {estimate} "
                f"{unit} ({lower}-{upper}), "
                f"against {here} here"
            )
    return disagrees, notes
