"""Smoothing, repair and interpolation along the duration axis, which is the first axis of every
array here.
"""

import numpy as np
from numpy.typing import ArrayLike

from georfa.core.arrays import Floats, Mask


def usual_correlation(minutes: int, other: int) -> float:
    """That of one gauge's annual maxima at two durations: the fourth root of their ratio.

    Equation 19a.

    >>> [round(usual_correlation(minutes, 1440), 2) for minutes in (10, 60, 360)]
    [0.29, 0.45, 0.71]
    """
    return float((min(minutes, other) / max(minutes, other)) ** 0.25)


def smoothing_matrix(durations: ArrayLike, *, factor: float) -> Floats:
    """The linear smoother that penalises curvature against log duration (Whittaker, with uneven
    spacing). Equation 8a.

    It evens out wiggles between durations that differ by less than about `factor`, and leaves
    straight lines alone.

    The smoothed z minimises ∫ (z - y)² + ln(factor)⁴ ∫ z″², both over log duration (Whittaker
    1923).
    """
    position = np.log(np.asarray(durations, dtype=float))
    identity = np.eye(len(position))
    if len(position) < 3:
        return identity
    slopes = np.diff(identity, axis=0) / np.diff(position)[:, None]
    widths = (position[2:] - position[:-2]) / 2
    curvature = np.diff(slopes, axis=0) / widths[:, None]
    share = np.diag(np.gradient(position))
    penalty = np.log(factor) ** 4 * curvature.T @ (widths[:, None] * curvature)
    return np.linalg.solve(share + penalty, share)


def repair_crossings(
    depths: Floats, durations: ArrayLike, *, margin: float, upwards: bool = False
) -> Mask:
    """Make depth rise and intensity fall with duration, in place, and return where anything
    changed. Equation 30.

    The result is the geometric mean of the nearest consistent curves above and below. That map
    preserves order, so depths that rose with return period still do, bounds stay on their sides,
    and no curve depends on the others asked for. Gaps (NaN) stay gaps. With `upwards` the result
    is the curve above, so that no depth is lowered.

        margin <= Δ ln(depth) / Δ ln(duration) <= 1 - margin
    """
    steps = np.diff(np.log(np.asarray(durations, dtype=float)))
    least, most = margin * steps, (1 - margin) * steps
    gaps = np.isnan(depths)
    suspect = gaps.any(axis=0) & ~gaps.all(axis=0)
    for position in range(len(steps)):
        shorter, longer = depths[position], depths[position + 1]
        suspect |= (longer < shorter * np.exp(least[position])) | (
            longer > shorter * np.exp(most[position])
        )
    given = np.log(np.maximum(depths[:, suspect], np.finfo(float).tiny))
    above, below = given.copy(), given.copy()
    for position in range(len(steps)):
        above[position + 1] = np.fmax(above[position + 1], above[position] + least[position])
        below[position + 1] = np.fmin(below[position + 1], below[position] + most[position])
    for position in reversed(range(len(steps))):
        above[position] = np.fmax(above[position], above[position + 1] - most[position])
        below[position] = np.fmin(below[position], below[position + 1] - least[position])
    shift = (above if upwards else (above + below) / 2) - given
    depths[:, suspect] *= np.exp(shift)
    repaired = np.zeros(depths.shape, dtype=bool)
    repaired[:, suspect] = np.abs(shift) > 1e-12
    return repaired


def interpolate_durations(values: Floats, durations: list[int], wanted: list[int]) -> Floats:
    """Values at durations inside the known range, on straight lines in log-log, which cannot create
    a crossing. Equation 31.

    v = v1^(1 - s) v2^s,  s = ln(d / d1) / ln(d2 / d1)
    """
    if wanted == durations:
        return values
    rows = []
    for minutes in wanted:
        if minutes in durations:
            rows.append(values[durations.index(minutes)])
            continue
        after = int(np.searchsorted(durations, minutes))
        share = np.log(minutes / durations[after - 1]) / np.log(
            durations[after] / durations[after - 1]
        )
        rows.append(values[after - 1] ** (1 - share) * values[after] ** share)
    return np.stack(rows)
