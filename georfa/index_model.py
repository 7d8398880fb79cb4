"""The index model as a step of its own, with tables in and out."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from georfa.core.arrays import NORMAL_95, Mask
from georfa.core.gauge_tables import site_columns, standard_columns, used_rows
from georfa.core.geometry import check_degrees, ground_distance
from georfa.core.parallel import some_workers
from georfa.core.settings import validated
from georfa.core.text import counted
from georfa.errors import InputError, ModelWarning, name_some, warn
from georfa.model.coverage import Coverage
from georfa.readers.covariates import read_covariates
from georfa.surface.covariates import numeric_column
from georfa.surface.fitting import IndexFit, fit_surfaces
from georfa.surface.settings import CovariateSettings, IndexSettings
from georfa.surface.validation import validate_index


class IndexModel:
    """The index (a gauge's mean annual extreme) at ungauged sites, by regression and kriging.

    The options are the keys of the study file's [index] table. Sites with no coordinates are
    catchments, and get a plain regression: by default a power law.

    Equations 15 to 18.

    Parameters
    ----------
    predictors
        Covariates, or columns of the sites. By default all covariates, weighed by the evidence.
    covariates
        As the study file's [covariates] table.
    method
        "kriging", "regression" or "regression_kriging".
    form
        "auto", "power", "log" or "linear".
    variogram
        "exponential", "spherical" or "matern".
    smoothness
        Of the Matérn.
    varying_slopes
        Whether the coefficients may vary over space.
    seed
        Fixes the random numbers.

    References
    ----------
    .. [1] Cressie, N. A. C. (1993). Statistics for Spatial Data. Wiley, section 3.4.
    .. [2] Patterson, H. D. and Thompson, R. (1971). Recovery of inter-block information when block
       sizes are unequal. Biometrika 58(3), 545-554.
    .. [3] Vecchia, A. V. (1988). Estimation and model identification for continuous spatial
       processes. Journal of the Royal Statistical Society B 50(2), 297-312.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import georfa
    >>> areas = np.array([10, 40, 90, 160, 250] * 2)
    >>> basins = pd.DataFrame({"area_km2": areas, "mean": areas / 50})
    >>> model = georfa.IndexModel(["area_km2"]).fit(basins)
    >>> model.equations.tolist()
    ['index = 0.02 × area_km2^1']
    """

    def __init__(
        self,
        predictors: Sequence[str] | None = None,
        *,
        covariates: Mapping[str, Any] | None = None,
        method: str = "kriging",
        form: str = "auto",
        variogram: str = "exponential",
        smoothness: float = 1.5,
        varying_slopes: bool = True,
        seed: int = 1,
    ) -> None:
        options = {
            "predictors": predictors,
            "method": method,
            "form": form,
            "variogram": variogram,
            "smoothness": smoothness,
            "varying_slopes": varying_slopes,
        }
        self._settings = validated(IndexSettings, options)
        self._entries = {
            name: validated(CovariateSettings, entry) for name, entry in (covariates or {}).items()
        }
        self._seed = seed
        self._result: IndexFit | None = None

    def fit(self, sites: pd.DataFrame) -> Self:
        """Fit the model to gauged sites.

        Parameters
        ----------
        sites
            mean and the predictors; and where known station, duration_min, n, t and a position.
            That is a point geometry in any CRS, or lon and lat. Rows whose `used` is false are left
            out.

        Returns
        -------
        IndexModel
            This model.

        Examples
        --------
        >>> import pandas as pd
        >>> import georfa
        >>> basins = pd.DataFrame({"area_km2": [10, 40, 90, 160], "mean": [0.2, 0.9, 1.7, 3.2]})
        >>> model = georfa.IndexModel(["area_km2"]).fit(basins)
        >>> model.predictors
        ['area_km2']
        """
        table = _with_degrees(site_columns(sites))
        table = table.assign(station=table.get("station", table.index).astype(str))
        table = used_rows(table)
        self._timed = "duration_min" in table
        table = table.assign(
            duration_min=numeric_column(table, "duration_min") if self._timed else 0
        )
        table["mean"] = numeric_column(table, "mean")
        for name in ("n", "t", "t3"):
            if name in table and table[name].notna().any():
                table[name] = numeric_column(table, name)
        repeated = table.loc[table.duplicated(["station", "duration_min"]), "station"]
        if len(repeated):
            raise InputError(
                f"The sites list {name_some(repeated.unique())} twice. "
                "Give one row a station and duration."
            )
        unplaced = table.loc[table.reindex(columns=["lon", "lat"]).isna().any(axis=1), "station"]
        if "lon" in table and len(unplaced):
            raise InputError(
                f"The sites {name_some(unplaced.unique())} have no position. "
                "Give one, or leave them out."
            )
        # The order of the rows must not decide a block, a patch or a fold.
        self._order = pd.Index(table["station"].unique())
        table = table.sort_values(
            [name for name in ("lon", "lat", "mean", "station") if name in table]
        )
        stations = table.drop_duplicates("station")
        covariates = read_covariates(self._entries, stations, predictors=self._settings.predictors)
        # The matrices are small and many, so threads within the linear algebra only wait for each
        # other.
        with some_workers():
            self._result = fit_surfaces(table, covariates, self._settings, seed=self._seed)
        self._sites, self._covariates = table, covariates
        return self

    def predict(self, points: pd.DataFrame) -> pd.DataFrame:
        """The index at other sites.

        Parameters
        ----------
        points
            Their positions or predictors. A column named after a predictor is used where it has a
            value.

        Returns
        -------
        DataFrame
            index, index_se, the 90% bounds lower and upper, the predictors and a warning, with the
            row labels of `points`. Several durations give a row for each.

        Examples
        --------
        >>> import pandas as pd
        >>> import georfa
        >>> basins = pd.DataFrame({"area_km2": [10, 40, 90, 160], "mean": [0.2, 0.9, 1.7, 3.2]})
        >>> model = georfa.IndexModel(["area_km2"]).fit(basins)
        >>> model.predict(pd.DataFrame({"area_km2": [100]}))["index"].round(1).tolist()
        [2.0]
        """
        surfaces, table = self._fitted().surfaces, _with_degrees(points)
        table["station"] = table.index
        given = {"rows": np.zeros(len(table))}
        for name in dict.fromkeys([*surfaces.predictors, *surfaces.sources]):
            if name in table and table[name].notna().any():
                given[name] = numeric_column(table, name)
            elif name in surfaces.predictors and (
                name not in surfaces.sources or "lon" not in table
            ):
                otherwise = ", or a position" if surfaces.sources else ""
                raise InputError(f"The points need a column {name}{otherwise}.")
        found = surfaces.predict(table.get("lon"), table.get("lat"), given)
        notes = {notice.detail: applies for notice, applies in found.notices.items()}
        if self._covariates.mapped and "lon" in table:
            notes |= self._far(table)
        warning = np.full(len(table), "", dtype=object)
        for text, applies in notes.items():
            warning[applies] += f"{text} "
        tables = []
        for duration, log_index, log_se in zip(
            surfaces.durations, found.log_index, found.log_se, strict=True
        ):
            index, spread = np.exp(log_index), np.exp(NORMAL_95 * log_se)
            columns = {
                "index": index,
                "index_se": index * log_se,
                "lower": index / spread,
                "upper": index * spread,
            }
            columns |= found.covariates | {"warning": [text.strip() for text in warning]}
            tables.append(pd.DataFrame({"duration_min": duration, **columns}, index=points.index))
        return self._shown(pd.concat(tables))

    def validate(self) -> pd.DataFrame:
        """Score the model at held-out sites, beside plain regression, inverse distance and PyKrige.

        Returns
        -------
        DataFrame
            A row for each method and scheme (leave-one-out, spatial blocks): rmse_log,
            median_relative_error, nse, relative_bias, coverage, n and what was refitted.

        Examples
        --------
        >>> import pandas as pd
        >>> import georfa
        >>> basins = pd.DataFrame({"area_km2": [10, 40, 90, 160], "mean": [0.2, 0.9, 1.7, 3.2]})
        >>> model = georfa.IndexModel(["area_km2"]).fit(basins)
        >>> model.validate()["method"].tolist()
        ['georfa', 'regression']
        """
        result = self._fitted()
        with some_workers():
            tables = validate_index(
                self._sites, self._covariates, self._settings, result, seed=self._seed
            )
        return self._shown(tables["validation"])

    @property
    def predictors(self) -> list[str]:
        """The predictors in the fitted equation."""
        return [term.name for term in self._fitted().surfaces.surfaces[0].terms]

    @property
    def equations(self) -> pd.Series:
        """The equation as text, for each duration."""
        models = self.statistics
        return (models.set_index("duration_min") if self._timed else models)["equation"]

    @property
    def statistics(self) -> pd.DataFrame:
        """A row a duration: the equation, R², the normality test and the variogram's parameters."""
        return self._shown(self._fitted().tables["index_models"])

    @property
    def coefficients(self) -> pd.DataFrame:
        """Each term's coefficient, standard error, t and p."""
        return self._shown(self._fitted().tables["index_coefficients"])

    @property
    def residuals(self) -> pd.DataFrame:
        """Each gauge's observed index, the regression's value and the residual."""
        table = self._fitted().tables["index_residuals"]
        order = np.lexsort([self._order.get_indexer(table["station"]), table["duration_min"]])
        return self._shown(table.iloc[order].reset_index(drop=True))

    @property
    def semivariances(self) -> pd.DataFrame:
        """The residuals' empirical variogram beside the fitted one."""
        if "variogram" not in self._fitted().tables:
            raise InputError("Sites with no coordinates have no variogram.")
        return self._shown(self._fitted().tables["variogram"])

    def _far(self, points: pd.DataFrame) -> dict[str, Mask]:
        """The note for points far from every gauge. Those beyond an atlas's reach get a warning
        too.
        """
        coverage = Coverage.around(self._sites, None, None)
        lon, lat = points["lon"].to_numpy(), points["lat"].to_numpy()
        located, distance = np.isfinite(lon + lat), np.zeros(len(points))
        distance[located] = coverage.nearby(lon[located], lat[located], 1, np.inf)[1][:, 0]
        if (beyond := distance > coverage.reach_km).any():
            warn(
                "far_from_gauges",
                f"{beyond.sum():,} of {counted(len(points), 'point')} lie more than "
                f"{coverage.reach_km:g} km "
                f"from any gauge, one of them {ground_distance(distance.max()):,.0f} km. Check "
                "their coordinates and CRS.",
                ModelWarning,
            )
        return {
            f"This is more than {coverage.far_km:g} km from any gauge.": distance > coverage.far_km
        }

    def _fitted(self) -> IndexFit:
        if self._result is None:
            raise InputError("Call fit first.")
        return self._result

    def _shown(self, table: pd.DataFrame) -> pd.DataFrame:
        return table.copy() if self._timed else table.drop(columns="duration_min")


def _with_degrees(frame: pd.DataFrame) -> pd.DataFrame:
    """A plain copy whose position, if it has one, is in `lon` and `lat`."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"Give a DataFrame or GeoDataFrame, not a {type(frame).__name__}.")
    table = standard_columns(pd.DataFrame(frame), "lon", "lat").copy()
    if getattr(frame, "active_geometry_name", None) is not None:
        if frame.crs is None or not frame.geom_type.dropna().eq("Point").all():
            raise InputError("The geometry must be points with a CRS.")
        degrees = frame.geometry.to_crs(4326)
        table = table.drop(columns=degrees.name).assign(
            lon=degrees.x.to_numpy(), lat=degrees.y.to_numpy()
        )
    if ("lon" in table) != ("lat" in table):
        raise InputError("A position needs both lon and lat.")
    if "lon" in table and len(table):
        named = table if "station" in table else table.assign(station=table.index)
        table["lon"], table["lat"] = numeric_column(named, "lon"), numeric_column(named, "lat")
        check_degrees(table["lon"], table["lat"], "the sites")
    return table
