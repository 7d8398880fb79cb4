"""The [stations] and [series] tables of the study file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeAlias

import pandas as pd
from pydantic import BeforeValidator, Field, field_validator, model_validator

from georfa.core.periods import parse_duration
from georfa.core.settings import Section, StudyPath, Text, Texts, as_list, validated
from georfa.core.text import as_text
from georfa.core.units import Variable, parse_unit
from georfa.readers.layouts import KEY_ROLES
from georfa.readers.tables.cells import ReadOptions
from georfa.readers.tables.months import month_numbers


def _month(given: Any) -> Any:
    return month_numbers([given]).get(given, given) if isinstance(given, str) else given


def _duration_text(given: Any) -> Any:
    return (
        [as_text(item) for item in given]
        if isinstance(given, list | tuple)
        else given and as_text(given)
    )


SeriesSource: TypeAlias = pd.DataFrame | Path | str | Sequence[Path | str]
Month = Annotated[int, BeforeValidator(_month), Field(ge=1, le=12)]
Factor = Annotated[float, Field(ge=1, le=2)]

_SERIES_ROLES = (*KEY_ROLES, "value")


class _TableSettings(Section):
    """What any table may need said about it."""

    data: pd.DataFrame | None = Field(default=None, exclude=True, repr=False)
    columns: dict[str, Text] = Field(default_factory=dict)
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    sheet: Text | None = None
    missing: Annotated[list[float | str], BeforeValidator(as_list)] = Field(default_factory=list)

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (getattr(self, "path", None) in (None, [])) == (self.data is None):
            raise ValueError(
                "give path, the file to read (or data, a DataFrame, in Python; not both)"
            )
        return self

    def options(self) -> ReadOptions:
        order = getattr(self, "date_order", None)
        return ReadOptions(
            self.columns, self.encoding, self.decimal, order, self.sheet, self.missing
        )


class StationsSettings(_TableSettings):
    """Where the gauges are."""

    path: StudyPath | None = None
    crs: (
        Annotated[
            str, BeforeValidator(lambda crs: f"EPSG:{crs}" if isinstance(crs, int) else str(crs))
        ]
        | None
    ) = None
    layer: str | None = None
    where: dict[str, Texts] = Field(default_factory=dict)
    exclude: Texts = Field(default_factory=list)


class SeriesSettings(_TableSettings):
    """What the gauges recorded, and how annual extremes are taken from it.

    None means: settled from the data.
    """

    path: StudyPath | list[StudyPath] | None = None
    units: str | None = None
    duration: Annotated[str | list[str] | None, BeforeValidator(_duration_text)] = None
    min_years: int = Field(default=15, ge=4)
    interval_factor: Factor | dict[str, Factor] = 1.0
    extreme: Literal["max", "min"] | None = None
    year_start: Month | None = None
    season: tuple[Month, Month] | None = None
    completeness: float | None = Field(default=None, gt=0, le=1)
    date_order: Literal["dmy", "mdy"] | None = None
    repeats: Literal["refuse", "first", "largest", "drop"] = "refuse"
    exclude: dict[str, Annotated[list[int], BeforeValidator(as_list)]] = Field(default_factory=dict)

    @property
    def durations(self) -> list[str]:
        return as_list(self.duration) if self.duration else []

    @field_validator("columns")
    @classmethod
    def _known_roles(cls, columns: dict[str, str]) -> dict[str, str]:
        columns = {
            "duration_min" if role == "duration" else role: header
            for role, header in columns.items()
        }
        for role in columns:
            if role not in _SERIES_ROLES:
                raise ValueError(
                    f"'{role}' is not one of {', '.join(_SERIES_ROLES)}. "
                    'Write role = "your header"'
                )
        return columns

    @model_validator(mode="after")
    def _readable(self) -> Self:
        for duration in [
            *self.durations,
            *(self.interval_factor if isinstance(self.interval_factor, dict) else []),
        ]:
            parse_duration(duration)
        is_flow = self.units is not None and parse_unit(self.units).variable is Variable.FLOW
        if is_flow and self.extreme is None:
            self.extreme = "min"
        return self


class LmomentsSettings(Section):
    """[lmoments]: each gauge's mean and L-moment ratios, in place of its series."""

    path: StudyPath | None = None
    """By default the columns are in the stations file."""
    data: pd.DataFrame | None = Field(default=None, exclude=True)
    columns: dict[str, str] = Field(default_factory=dict)
    units: str = "mm"
    duration: str | int | None = None
    interval_factor: Factor | dict[str, Factor] = 1.0
    min_years: int = Field(default=5, ge=4)


def series_settings(series: SeriesSource, **settings: Any) -> SeriesSettings:
    """The [series] settings for a table or files, with a plain error for a bad one."""
    source = {"data" if isinstance(series, pd.DataFrame) else "path": series}
    given = {key: value for key, value in settings.items() if value is not None}
    return validated(SeriesSettings, source | given)
