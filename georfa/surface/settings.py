"""The [covariates] and [index] tables of the study file."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from georfa.core.settings import Section, StudyPath, beside_study

WORLD_COAST = "coast"
_SOURCES = ("raster", "column", "distance_to", "sea_fetch")
_LAYERS = ("distance_to", "sea_fetch")


class CovariateSettings(Section):
    """One covariate.

    A bare path is short for `{raster = path}`, and "stations" for the station column of its name.
    """

    raster: StudyPath | None = None
    variable: str | None = None
    reach_km: float | None = Field(default=None, ge=0)
    column: str | None = None
    distance_to: StudyPath | None = None
    sea_fetch: StudyPath | None = None
    wind_from: float | None = Field(default=None, ge=0, le=360)
    limit_km: float = Field(default=1000.0, gt=0)
    data: Any = Field(default=None, exclude=True, repr=False)
    """The GeoDataFrame, where one was given in place of a coastline's path; or `WORLD_COAST`."""

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, given: Any, info: ValidationInfo) -> Any:
        if isinstance(given, str | Path):
            return {} if given == "stations" else {"raster": given}
        if not isinstance(given, dict):
            raise ValueError(
                'give a raster\'s path, "stations", '
                'or a table such as { distance_to = "coast.geojson" }'
            )
        for key in _LAYERS:
            if hasattr(given.get(key), "geometry"):
                return {**given, key: "(a layer in memory)", "data": given[key]}
            if (
                given.get(key) == WORLD_COAST
                and not beside_study(Path(WORLD_COAST), info).is_file()
            ):
                return {**given, "data": WORLD_COAST}
        return given

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        sources = [key for key in _SOURCES if getattr(self, key) is not None]
        if len(sources) > 1:
            raise ValueError(f"give only one of {' and '.join(sources)}")
        if self.sea_fetch is not None and self.wind_from is None:
            raise ValueError(
                "sea_fetch needs wind_from, the bearing that the wind blows from (north is 0, "
                "east 90)"
            )
        if self.wind_from is not None and self.coastline is None:
            raise ValueError("wind_from goes with distance_to or sea_fetch")
        if self.raster is None and (self.variable is not None or self.reach_km is not None):
            raise ValueError("variable and reach_km go with raster")
        if self.wind_from is None and self.limit_km != type(self).model_fields["limit_km"].default:
            raise ValueError("limit_km goes with wind_from")
        return self

    @property
    def coastline(self) -> Path | None:
        return self.distance_to or self.sea_fetch


class IndexSettings(Section):
    """How the index, the mean annual extreme, is carried from the gauges to any point."""

    predictors: list[str] | None = None
    method: Literal["kriging", "regression", "regression_kriging"] = "kriging"
    form: Literal["auto", "power", "log", "linear"] = "auto"
    variogram: Literal["exponential", "spherical", "matern"] = "exponential"
    smoothness: float = Field(default=1.5, ge=0.1, le=5)
    varying_slopes: bool = True

    @field_validator("predictors", mode="before")
    @classmethod
    def _one_or_many(cls, given: Any) -> Any:
        return [given] if isinstance(given, str) else given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name in self.predictors or ():
            if (self.predictors or []).count(name) > 1:
                raise ValueError(f"predictors names '{name}' twice")
        if self.method == "regression_kriging" and self.variogram == "matern":
            raise ValueError(
                'PyKrige has no Matérn variogram. Use method = "kriging", or another variogram'
            )
        return self
