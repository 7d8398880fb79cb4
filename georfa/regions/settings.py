"""[regions]: how the gauges are grouped."""

from typing import Annotated, Any, Literal, Self

import pandas as pd
from pydantic import Field, model_validator

from georfa.core.settings import Section, StudyPath, Text, Texts

Linkage = Literal["ward", "complete", "average", "single"]
Missing = Literal["median", "nearest", "error"]


class CandidateSettings(Section):
    """A trial region: some regions and gauges together, less the gauges in `without`.

    A bare list is gauges.
    """

    regions: Texts = Field(default_factory=list)
    stations: Texts = Field(default_factory=list)
    without: Texts = Field(default_factory=list)

    @model_validator(mode="before")
    @classmethod
    def _stations_alone(cls, given: Any) -> Any:
        return {"stations": given} if isinstance(given, list | tuple) else given


class RegionsSettings(Section):
    """Regions come from `column`, from `polygons`, or else from clustering."""

    column: str | None = None
    """A column of the stations, or with `polygons` the field that names them."""
    polygons: StudyPath | pd.DataFrame | None = None
    attributes: Texts | None = None
    weights: dict[str, Annotated[float, Field(ge=0, le=1e6)]] = Field(default_factory=dict)
    missing: Missing = "median"
    count: Literal["auto"] | Annotated[int, Field(ge=1, strict=True)] = "auto"
    max_count: int | None = Field(default=None, ge=2, le=500)
    linkage: Linkage = "ward"
    polish: bool = False
    contiguous: bool = False
    refine: bool | None = None
    """By default only regions with an automatic count are refined."""
    max_heterogeneity: float = Field(default=2.0, gt=0)
    min_stations: int = Field(default=5, ge=2)
    discordant: Literal["keep", "move", "drop"] = "keep"
    move: dict[Text, Text] = Field(default_factory=dict)
    merge: list[Annotated[list[Text], Field(min_length=2)]] = Field(default_factory=list)
    drop: Texts = Field(default_factory=list)
    drop_regions: Texts = Field(default_factory=list)
    candidates: dict[Text, CandidateSettings] = Field(default_factory=dict)

    @property
    def given(self) -> bool:
        """Whether the study brings its own regions."""
        return self.column is not None or self.polygons is not None

    @property
    def refined(self) -> bool:
        """Whether regions are split and merged automatically."""
        return self.count == "auto" and not self.given if self.refine is None else self.refine

    @model_validator(mode="after")
    def _compatible(self) -> Self:
        if self.given and (self.count != "auto" or self.polish):
            raise ValueError(
                "column and polygons give the regions, so count and polish have no use. "
                "Remove them."
            )
        if self.polish and self.contiguous:
            raise ValueError(
                "polish moves gauges without regard to their neighbours. "
                "Remove polish or contiguous."
            )
        if self.attributes == []:
            raise ValueError(
                'attributes is empty. Name some, such as ["x", "y"], or set count = 1.'
            )
        return self
