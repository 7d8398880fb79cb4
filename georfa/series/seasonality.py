"""When in the year the extremes come, by directional statistics (Burn 1997)."""

import numpy as np
import pandas as pd
from scipy.special import bdtr

from georfa.core.arrays import Floats
from georfa.core.periods import MINUTES_PER_DAY

SEASON_ATTRIBUTES = ["mean_day", "concentration"]
DAYS_A_YEAR = 365
_KEYS = ["station", "duration_min"]
_SIGNIFICANCE = 0.05
# One season has well over its even share in the middle, so this level seldom mistakes it for two.
_SPLIT_SIGNIFICANCE = 0.25
# Half of a stretch of two months, as an angle.
_MONTH = np.pi / 6


def day_angle(day: Floats, days_in_year: Floats | int = DAYS_A_YEAR) -> Floats:
    """The middle of a day of the year, in radians from New Year."""
    return 2 * np.pi * (day - 0.5) / days_in_year


def dated_extremes(extremes: pd.DataFrame | None) -> pd.DataFrame:
    """Those that have a date, which may be none."""
    if extremes is None or "date" not in extremes:
        return pd.DataFrame()
    return extremes.dropna(subset="date")


def seasonality(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each gauge and duration of some `dated_extremes`. Equation 36.

    `seasons` is 0 where the dates may fall evenly through the year. There is a `mean_day` only
    where it is 1, because that of two seasons may lie in neither.
    """
    groups = rows.groupby(_KEYS, sort=False)
    series, table = groups.ngroup().to_numpy(), groups.size().reset_index(name="n")
    dates, count = rows["date"].dt, table["n"].to_numpy()
    angle = day_angle(dates.day_of_year.to_numpy(), DAYS_A_YEAR + dates.is_leap_year.to_numpy())

    def resultant(angles: Floats) -> np.ndarray:
        east, north = (np.bincount(series, each(angles)) for each in (np.cos, np.sin))
        return (east + 1j * north) / count

    mean = resultant(angle)
    concentration, direction = np.abs(mean), np.angle(mean)
    p_value = np.exp(-count * concentration**2)
    # Doubled, the angles of two opposite seasons point the same way.
    doubled = np.abs(resultant(2 * angle))
    opposite = (doubled > concentration + 1e-9) & (np.exp(-count * doubled**2) < _SIGNIFICANCE)
    # One season has at least as many dates in its middle two months as in the two on either side.
    away = np.abs(np.angle(np.exp(1j * (angle - direction[series]))))
    middle, around = (np.bincount(series, away < reach) for reach in (_MONTH, 3 * _MONTH))
    split = bdtr(middle, around.astype(int), 1 / 3) < _SPLIT_SIGNIFICANCE
    seasonal = p_value < _SIGNIFICANCE
    seasons = np.where(opposite | (seasonal & split), 2, seasonal.astype(int))
    day = direction % (2 * np.pi) / (2 * np.pi) * DAYS_A_YEAR + 0.5
    return table.assign(
        mean_day=np.where(seasons == 1, day, np.nan),
        concentration=concentration,
        p_value=p_value,
        seasons=seasons,
    )


def season_attributes(table: pd.DataFrame) -> pd.DataFrame:
    """By station, the `SEASON_ATTRIBUTES` at the duration nearest a day that it has."""
    order = np.argsort(np.abs(np.log(table["duration_min"] / MINUTES_PER_DAY)), kind="stable")
    return table.iloc[order].drop_duplicates("station").set_index("station")[SEASON_ATTRIBUTES]
