"""The curves of the L-moment ratio diagrams, and how far a region's sites lie from them."""

from collections.abc import Iterable
from functools import cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from georfa.core.arrays import as_numbers
from georfa.errors import InputError
from georfa.frequency.distributions import FAMILIES, family_name, fit_many
from georfa.frequency.family import RATIO_LIMIT, Interpolant
from georfa.frequency.sites import region_sites

# Curves in the diagram of t4 against t3; curves in that of t against t3; single points in the
# first.
THREE_PARAMETER = ("glo", "gev", "gno", "pe3", "gpa", "gaucho", "ln3", "wei")
TWO_PARAMETER = ("gam", "ln2")
FIXED_SHAPE = ("gum", "nor", "exp")


def ratio_point(name: str) -> tuple[float, float]:
    """t3 and t4 of a family with no shape parameter: gum, nor or exp."""
    if family_name(name) not in FIXED_SHAPE:
        raise InputError(
            f"'{name}' is not one point of the ratio diagram. These are: {', '.join(FIXED_SHAPE)}."
        )
    _, _, t3, t4 = fit_many(name, [1, 0.2]).lmoments(4).tolist()
    return t3, t4


@cache
def _curve(name: str) -> Interpolant:
    # Nodes crowd towards the ends, where the curves bend most.
    spacing = (1 - np.cos(np.linspace(0, np.pi, 121))) / 2
    if name in TWO_PARAMETER:
        t = 1e-6 + spacing * (RATIO_LIMIT - 1e-6)
        t3 = fit_many(name, np.column_stack([np.ones_like(t), t])).lmoments(3)[:, 2]
        return Interpolant(np.append(0, t3[1:]), np.append(0, t[1:]))
    low, high = FAMILIES[name].t3_range
    t3 = np.interp(spacing, [0, 1], [low, high])
    return Interpolant(
        t3,
        fit_many(name, np.column_stack([np.ones_like(t3), np.ones_like(t3), t3])).lmoments(4)[:, 3],
    )


def lkurtosis(name: str, t3: ArrayLike) -> np.ndarray:
    """t4 of a three-parameter family at each t3; NaN where the family has no such t3.

    >>> lkurtosis("glo", [0, 0.2]).round(4).tolist()
    [0.1667, 0.2]
    """
    if family_name(name) not in THREE_PARAMETER:
        raise InputError(
            f"'{name}' has no single curve of t4 against t3. "
            f"These have: {', '.join(THREE_PARAMETER)}."
        )
    return _curve(family_name(name))(as_numbers(t3, "t3"))


def lcv(name: str, t3: ArrayLike) -> np.ndarray:
    """The L-CV of the gamma or the 2-parameter lognormal at each t3; NaN for a negative t3.

    >>> lcv("gam", [1 / 3]).round(4).tolist()
    [0.5]
    """
    if family_name(name) not in TWO_PARAMETER:
        raise InputError(
            f"'{name}' has no curve of t against t3. These have: {', '.join(TWO_PARAMETER)}."
        )
    return _curve(family_name(name))(as_numbers(t3, "t3"))


def average_weighted_distance(
    sites: pd.DataFrame, distributions: Iterable[str] | None = None
) -> dict[str, float]:
    """How far the sites lie from each family in a ratio diagram: AWD = Σ n d / Σ n.

    At a site's t3, the distance d is in t4 for a three-parameter family, and in t for gam and ln2
    (Modarres 2008, Eq. 14); past the end of a curve its last value is used. For gum, nor and exp it
    is the straight distance to the family's point (t3, t4).

    Parameters
    ----------
    sites
        A row a site, with n, t, t3 and t4, as `site_lmoments` gives. Rows whose `used` is false are
        skipped.
    distributions
        The families. By default all that are a curve or a point.

    Returns
    -------
    dict
        The distance by family. The least is the best.

    References
    ----------
    .. [1] Modarres, R. (2008). Regional frequency distribution type of low flow in north of Iran by
       L-moments. Water Resources Management.

    Examples
    --------
    >>> import pandas as pd
    >>> import georfa
    >>> sites = pd.DataFrame({"station": list("ABC"), "n": 40, "mean": [50, 60, 70]})
    >>> sites = sites.assign(t=[0.20, 0.21, 0.22], t3=[0.15, 0.20, 0.17], t4=0.15)
    >>> distances = georfa.average_weighted_distance(sites, ["gev", "gpa"])
    >>> min(distances, key=distances.get)
    'gev'
    """
    region = region_sites(sites)
    t, t3, t4 = region.ratios[:, :3].T
    offered = (*THREE_PARAMETER, *TWO_PARAMETER, *FIXED_SHAPE)
    names = offered if distributions is None else distributions
    names = [names] if isinstance(names, str) else names
    distances = {}
    for name in map(family_name, names):
        if name not in offered:
            raise InputError(
                f"'{name}' fills an area of the ratio diagram, "
                "so it has no average weighted distance."
            )
        if name in FIXED_SHAPE:
            distance = np.linalg.norm(region.ratios[:, 1:3] - ratio_point(name), axis=1)
        else:
            curve = _curve(name)
            distance = np.abs(
                curve(np.clip(t3, curve.x[0], curve.x[-1])) - (t if name in TWO_PARAMETER else t4)
            )
        distances[name] = float(region.weights @ distance)
    return distances
