"""The largest storms on record, from the dates of the annual maxima."""

import numpy as np
import pandas as pd

from georfa.core.periods import MINUTES_PER_DAY
from georfa.model.estimates import crossing_periods
from georfa.model.presentation import leading_duration
from georfa.model.quantile_model import QuantileModel

_STORMS = 10
_COLUMNS = ["storm", "station", "duration_min", "date", "depth", "return_period", "lower", "upper"]


def largest_storms(model: QuantileModel, dated: pd.DataFrame) -> pd.DataFrame:
    """A row for each gauge at which one of the rarest storms gave the year's maximum.

    A storm is the rarest maximum that is left, with those that start within half its duration or
    a day of it: gauges are read at different hours, and rain takes time to cross a network.
    """
    dated = dated.rename(columns={"value": "depth"})
    minutes = leading_duration(dated["duration_min"].unique().tolist())
    rows = dated[dated["duration_min"] == minutes].sort_values("depth", ascending=False)
    peaks = _with_return_periods(model, rows.groupby("station").head(_STORMS), minutes)
    peaks = peaks.dropna(subset="return_period")
    storms: list[pd.DataFrame] = []
    reach = pd.Timedelta(minutes=max(minutes / 2, MINUTES_PER_DAY))
    while len(peaks) and len(storms) < _STORMS:
        is_hit = (rows["date"] - peaks["date"].iloc[0]).abs() <= reach
        storms.append(rows[is_hit].assign(storm=len(storms) + 1))
        rows = rows[~is_hit]
        peaks = peaks[peaks.index.isin(rows.index)]
    if not storms:
        return pd.DataFrame(columns=_COLUMNS)
    table = _with_return_periods(model, pd.concat(storms), minutes)
    return table.sort_values("storm", kind="stable", ignore_index=True)[_COLUMNS]


def _with_return_periods(model: QuantileModel, rows: pd.DataFrame, minutes: int) -> pd.DataFrame:
    """The rows, rarest first. A gauge too short for a curve of its own has no return period."""
    assert model.gauges is not None
    adjustments, periods = model.adjustments, model.growth.return_periods
    positions = model.gauges.ids.get_indexer(rows["station"])
    gauges, which = np.unique(positions.clip(0), return_inverse=True)
    values = model.at_gauges(gauges, [minutes], periods)
    factor = adjustments.interval_factors[adjustments.fitted_durations.index(minutes)]
    depths = factor * rows["depth"].to_numpy()
    curves = {"return_period": values.estimate, "lower": values.upper, "upper": values.lower}
    found = {
        name: np.where(positions < 0, np.nan, crossing_periods(periods, curve[0][:, which], depths))
        for name, curve in curves.items()
    }
    return rows.assign(**found).sort_values("return_period", ascending=False, kind="stable")
