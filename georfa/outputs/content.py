"""A saved atlas as its figures and its report see it. Each table and layer is read once."""

from functools import cached_property
from pathlib import Path

import pandas as pd

from georfa.core.gauge_tables import used_rows
from georfa.core.periods import duration_words, period_text
from georfa.core.units import MILLIMETRES
from georfa.frequency.assessment import Homogeneity, region_verdicts
from georfa.method import parameters
from georfa.model.presentation import leading_duration, leading_period, nearest
from georfa.model.stored import StoredAtlas, atlas_coast, atlas_grid, atlas_map_layers
from georfa.outputs.layers import Layer
from georfa.plots.basemap import Basemap
from georfa.plots.grid_values import GridValues
from georfa.plots.maps import data_extent
from georfa.series.seasonality import dated_extremes


class AtlasContent:
    """One duration and one return period lead: those nearest a day and 100 years (10 years for a
    lower tail).
    """

    def __init__(self, atlas: StoredAtlas) -> None:
        self.atlas = atlas
        self.grid = atlas_grid(atlas)
        adjustments = atlas.model.adjustments
        self.quantity = adjustments.quantity
        self.fitted_duration = leading_duration(adjustments.dense_durations)
        self.duration: int = nearest(atlas.durations, self.fitted_duration)
        self.return_period = leading_period(atlas.return_periods, self.quantity)
        self._tables: dict[str, pd.DataFrame] = {}
        self._leading: dict[str, pd.DataFrame] = {}

    def table(self, name: str) -> pd.DataFrame:
        """A table, empty where its step did not run."""
        if name not in self._tables:
            self._tables[name] = (
                self.atlas.table(name) if self.atlas.has_table(name) else pd.DataFrame()
            )
        return self._tables[name]

    def leading(self, name: str) -> pd.DataFrame:
        """A table's rows of the leading duration that was fitted."""
        if name not in self._leading:
            table = self.table(name)
            several = "duration_min" in table and table["duration_min"].nunique() > 1
            self._leading[name] = (
                table[table["duration_min"] == self.fitted_duration] if several else table
            )
        return self._leading[name]

    @cached_property
    def gauges(self) -> pd.DataFrame:
        """The gauges that were used, longest record first."""
        used = used_rows(self.table("stations"))
        return (
            used.sort_values("n", ascending=False, kind="stable") if "n" in used else used
        ).drop_duplicates("station")

    @cached_property
    def dated(self) -> pd.DataFrame:
        """The extremes that have dates, of the duration nearest a day among them."""
        if not len(rows := dated_extremes(self.table("extremes"))):
            return rows
        return rows[rows["duration_min"] == leading_duration(rows["duration_min"].unique())]

    @cached_property
    def verdicts(self) -> dict[str, Homogeneity]:
        return region_verdicts(self.table("regions"))

    @property
    def has_few_gauges(self) -> bool:
        """Whether there are too few for the figures that compare gauges."""
        return len(self.gauges) < parameters.FEWEST_REGIONAL_GAUGES

    @property
    def predictors(self) -> list[str]:
        surfaces = self.atlas.model.surfaces
        return [] if surfaces is None else surfaces.predictors

    @property
    def terms(self) -> list[str]:
        """All that the index is regressed on, which may include the coordinates."""
        surfaces = self.atlas.model.surfaces
        return [] if surfaces is None else [term.words for term in surfaces.surfaces[0].terms]

    @property
    def has_places(self) -> bool:
        return "lon" in self.gauges and bool(self.gauges["lon"].notna().any())

    def subject(self, minutes: int | None = None) -> str:
        """Such as "1-day rainfall"."""

        return f"{duration_words(self.atlas.label(minutes or self.duration))} {self.quantity.name}"

    @property
    def headline(self) -> str:
        return f"{period_text(self.return_period)}-year {self.subject()}"

    def layer(
        self, kind: str = "estimate", minutes: int | None = None, period: float | None = None
    ) -> Layer:
        minutes = minutes or self.duration
        return Layer(
            kind, (), MILLIMETRES, minutes, self.atlas.label(minutes), period or self.return_period
        )

    def raster(self, layer: Layer) -> Path:
        return self.atlas.path / "rasters" / f"{layer.name}.tif"

    @cached_property
    def field(self) -> GridValues:
        """The leading design depth."""
        return GridValues.read(self.raster(self.layer()))

    @cached_property
    def basemap(self) -> Basemap:
        return self.basemap_for(self.field if self.grid else None)

    def basemap_for(self, field: GridValues | None) -> Basemap:
        coverage = self.atlas.model.coverage
        boundary = None if coverage is None else coverage.boundary
        coast, layers = atlas_coast(self.atlas), atlas_map_layers(self.atlas)
        if field is None:
            return Basemap.around(self.gauges, boundary, coast, layers=layers)
        return Basemap(data_extent(field), self.gauges, boundary, coast, layers)
