"""How well the earlier years of a network predict its latest, with and without warming.

The model is the plain index-flood one, each gauge's mean times its region's GEV. That is quick, and
the question is about time, not place.
"""

import numpy as np
import pandas as pd

from georfa.climate.temperature import Temperature
from georfa.frequency.distributions import fit_many
from georfa.frequency.sites import describe_samples, sorted_samples
from georfa.growth.validation import score_quantiles

_HELD_YEARS, _LEAST_HELD, _LEAST_EARLIER = 20, 10, 15
_PERIODS = np.array([10, 100])


def split_years(extremes: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One duration's earlier years, and its last 20, or the last third of a shorter record.

    The later ones are those of gauges with enough earlier ones. There may be none.
    """
    years = np.unique(extremes["year"])
    count = min(_HELD_YEARS, len(years) // 3)
    is_later = (extremes["year"] >= years[-count]) & (count >= _LEAST_HELD)
    earlier = extremes[~is_later]
    lengths = extremes["station"].map(earlier["station"].value_counts())
    return earlier, extremes[is_later & (lengths >= _LEAST_EARLIER)]


def score_later_years(
    earlier: pd.DataFrame,
    later: pd.DataFrame,
    regions: pd.Series,
    rate: float,
    temperature: Temperature,
) -> pd.DataFrame:
    """A row for each method and return period. `regions` are by station, and the `rate` is one
    that has not seen the later years.
    """
    rows, means = [], later["station"].map(earlier.groupby("station")["value"].mean())
    for method, used in (("stationary", 0.0), ("warming", rate)):
        cooled = earlier.assign(
            value=earlier["value"] / np.exp(used * temperature.at(earlier["year"]))
        )
        sites = (
            describe_samples(sorted_samples(cooled), _LEAST_EARLIER)
            .query("used")
            .set_index("station")
        )
        sums = (
            sites[["t", "t3"]]
            .mul(sites["n"], axis=0)
            .assign(n=sites["n"])
            .groupby(regions)
            .transform("sum")
        )
        ratios = np.column_stack(
            [np.ones(len(sites)), sums["t"] / sums["n"], sums["t3"] / sums["n"]]
        )
        values = fit_many("gev", ratios).quantile(1 - 1 / _PERIODS) * sites[["mean"]].to_numpy()
        estimates = pd.DataFrame(values, sites.index).reindex(later["station"]).to_numpy()
        estimates = estimates * np.exp(used * temperature.at(later["year"]))[:, None]
        known = np.isfinite(estimates).all(axis=1)
        rows += [
            {
                "method": method,
                "return_period": period,
                "first_year": later["year"].min(),
                "last_year": later["year"].max(),
                "station_years": known.sum(),
                **score_quantiles(
                    later["value"].to_numpy()[known],
                    column[known],
                    means.to_numpy()[known],
                    period,
                    "upper",
                ),
            }
            for period, column in zip(_PERIODS.tolist(), estimates.T, strict=True)
            if known.any()
        ]
    return pd.DataFrame(rows)
