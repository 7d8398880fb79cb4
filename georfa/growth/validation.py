"""How often held-out years pass the estimates that were made without their gauge."""

from functools import partial

import numpy as np
import pandas as pd

from georfa.core.arrays import Floats
from georfa.core.geometry import earth_xyz
from georfa.core.parallel import run_tasks
from georfa.growth.pooling import Pooling

CHECKED_PERIODS = np.array([10.0, 100.0])
_GROWTH_FOLDS = 10
_REFITTED = {
    "leave_one_out": (
        "index without the gauge; L-moment ratios and blending without it and a tenth of the gauges"
    ),
    "spatial_blocks": "index, L-moment ratios and blending without the gauge's fold",
}


def score_quantiles(
    values: Floats, estimates: Floats, means: Floats, period: float, tail: str
) -> dict[str, float]:
    """Scores of one estimate for each observed year.

    The pinball loss is relative to the gauge's mean.

    With e the excess of a year over its estimate, the loss is (1 - 1/T) e where e is positive and
    -e/T where it is not (Koenker and Bassett 1978).
    """
    beyond = (values - estimates) * (1 if tail == "upper" else -1)
    return {
        "expected_rate": 1 / period,
        "exceedance_rate": float(np.mean(beyond > 0)),
        "pinball_loss": float(
            np.mean(np.maximum((1 - 1 / period) * beyond, -beyond / period) / means)
        ),
    }


def validate_quantiles(
    sites: pd.DataFrame,
    extremes: pd.DataFrame,
    held_out_index: pd.DataFrame,
    pooling: Pooling,
    *,
    seed: int,
) -> pd.DataFrame:
    """Scores by scheme, duration and return period, from the index validation's points and growth
    curves refitted.
    """
    rows, (owner, stations) = [], pd.factorize(extremes["station"])
    for scheme, points in held_out_index[held_out_index["method"] == "georfa"].groupby(
        "scheme", sort=False
    ):
        points = points.merge(
            sites.drop_duplicates("station").filter(["station", "region", "lon", "lat"])
        )
        if scheme == "leave_one_out":
            gauge, ids = pd.factorize(points["station"])
            points["fold"] = (np.random.default_rng(seed).permutation(len(ids)) % _GROWTH_FOLDS)[
                gauge
            ]
        growth = np.full((len(points), len(CHECKED_PERIODS)), np.nan)
        folds = list(points.groupby("fold").indices.values())
        held_out = (points.iloc[positions] for positions in folds)
        results = run_tasks(partial(_held_out_growth, sites, pooling), held_out, portable=True)
        for positions, result in zip(folds, results, strict=True):
            growth[positions] = result
        points = points.assign(row=np.arange(len(points)))[np.isfinite(growth).all(axis=1)]
        for minutes, own in points.groupby("duration_min"):
            # A merge would turn every year's id into a Python string.
            place = pd.Index(own["station"]).get_indexer(stations)[owner]
            kept = (place >= 0) & (extremes["duration_min"] == minutes).to_numpy()
            values, place = extremes["value"].to_numpy()[kept], place[kept]
            for column, period in enumerate(CHECKED_PERIODS if kept.any() else ()):
                estimates = own["predicted"].to_numpy() * growth[own["row"], column]
                means = own["observed"].to_numpy()
                scores = score_quantiles(
                    values, estimates[place], means[place], period, pooling.tail
                )
                sizes = {"n_stations": len(pd.unique(place)), "station_years": len(values)}
                refitted = (
                    f"{_REFITTED[str(scheme)]}; kept from all gauges: regions and distributions"
                )
                rows.append(
                    {
                        "scheme": scheme,
                        "duration_min": minutes,
                        "return_period": period,
                        **sizes,
                        **scores,
                        "refitted": refitted,
                    }
                )
    return pd.DataFrame(rows)


def _held_out_growth(sites: pd.DataFrame, pooling: Pooling, held: pd.DataFrame) -> Floats:
    field = pooling.field(sites[~sites["station"].isin(held["station"])], CHECKED_PERIODS)
    if "lon" in held:
        lon, lat = held["lon"].to_numpy(), held["lat"].to_numpy()
        values = field.evaluate(CHECKED_PERIODS, field.locate(lon, lat)[0], earth_xyz(lon, lat))
    else:
        values = field.evaluate(
            CHECKED_PERIODS, pd.Index(pooling.regions).get_indexer(held["region"]), None
        )
    return values.growth[
        np.searchsorted(pooling.durations, held["duration_min"]), :, np.arange(len(held))
    ]
