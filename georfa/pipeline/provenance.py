"""What a run says of itself: each step's findings, its settings, and what its numbers rest on."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import BaseModel

from georfa.core.periods import duration_words
from georfa.core.text import as_sentence, counted, name_regions, relative_path, span_text
from georfa.frequency.assessment import HETEROGENEOUS_H1
from georfa.frequency.distributions import SHAPE_CONVENTION
from georfa.model.quantile_model import Adjustments, Basis, QuantileModel
from georfa.readers.geography import name_locality
from georfa.study import Study


@dataclass(frozen=True)
class Findings:
    """What a step leaves for the atlas: tables by name, and sentences by section. They add up."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    summary: dict[str, list[str]] = field(default_factory=dict)
    caveats: list[str] = field(default_factory=list)
    """Sentences for every output."""

    def __add__(self, later: "Findings") -> "Findings":
        summary = {
            section: sentences
            for section in self.summary | later.summary
            if (sentences := self.summary.get(section, []) + later.summary.get(section, []))
        }
        return Findings(self.tables | later.tables, summary, self.caveats + later.caveats)


def atlas_title(study: Study, design: QuantileModel) -> str:
    """The study's title, or one such as "Design rainfall around Trento, 1 hour to 3 days"."""
    if study.title:
        return study.title
    adjustments, where = design.adjustments, ""
    if design.gauges is not None and design.has_one_gauge:
        where = f"at gauge {design.gauges.stations[0]}"
    elif design.coverage is not None:
        where = name_locality(design.coverage.lon, design.coverage.lat)
    span = span_text(_in_words(adjustments.labels[0]), _in_words(adjustments.labels[-1]))
    return f"Design {adjustments.quantity.name} {where}".strip() + f", {span}"


def _in_words(label: str) -> str:
    count, unit = duration_words(label).split("-")
    return counted(int(count), unit)


def plain_settings(value: Any, folder: Path) -> Any:
    """Settings as JSON holds them, with paths relative to the study's folder."""
    if isinstance(value, BaseModel):
        value = {
            name: getattr(value, name)
            for name, field in type(value).model_fields.items()
            if not field.exclude
        }
    if isinstance(value, dict):
        return {str(key): plain_settings(item, folder) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_settings(item, folder) for item in value]
    if isinstance(value, Path):
        return relative_path(value, folder)
    return "(a table in memory)" if isinstance(value, pd.DataFrame) else value


def describe_basis(study: Study, adjustments: Adjustments, findings: Findings) -> Basis:
    """The sentences that every output carries."""
    periods = "Return periods are those of annual maxima."
    if adjustments.quantity.is_lower_tail:
        periods = (
            "Return periods are of the lower tail: "
            "the T-year value is undercut once in T years on average."
        )
    sentences = []
    if adjustments.season:
        sentences.append(
            f"Only {adjustments.season} counts in each year: the other months may hold greater extremes."
        )
    for minutes, factor in zip(
        adjustments.fitted_durations, adjustments.interval_factors, strict=True
    ):
        label = adjustments.label(minutes)
        if factor != 1:
            sentences.append(
                f"The {label} depths include an interval factor of {factor:g}, "
                "from fixed to sliding intervals."
            )
    sentences += map(as_sentence, adjustments.basis)
    if adjustments.ratios:
        table = study.durations.ratios
        source = (
            f"the {table.upper()} depth ratios"
            if isinstance(table, str)
            else "the study's depth ratios"
        )
        fitted = " through a Kimijima curve" if study.durations.curve == "kimijima" else ""
        sentences.append(
            f"Other durations than a day come from {source}{fitted}, not from observations, "
            f"and their bounds {'omit' if adjustments.ratio_span is None else 'count'} the error of "
            "those ratios."
        )
        if adjustments.ratio_durations[0] < adjustments.durations[0]:
            sentences.append(f"Durations under {adjustments.labels[0]} are extrapolated.")
    omitted = [
        "errors in the records",
        f"{'further ' if adjustments.climate else ''}climate change",
    ]
    if study.growth.curves is not None or adjustments.quantity.is_lower_tail:
        omitted.insert(0, "the choice of distribution")
    if study.growth.curves is not None:
        omitted.insert(0, "whatever the published curves' own bounds omit")
    elif study.series is None and study.growth.correlation is None:
        omitted.insert(0, "correlation between gauges")
    sentences += findings.caveats
    sentences.append(
        f"Bounds are 90% bounds. They omit {', '.join(omitted[:-1])} and {omitted[-1]}."
    )

    regions = findings.tables["regions"]
    if heterogeneous := list(regions.loc[regions["h1"] >= HETEROGENEOUS_H1, "region"].unique()):
        sentences.append(f"Heterogeneous (H1 of 2 or more): {name_regions(heterogeneous)}.")
    return Basis(return_periods=[periods], caveats=sentences, shapes=[SHAPE_CONVENTION])
