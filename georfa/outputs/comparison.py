"""An atlas beside another, or beside official values."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from georfa.core.grid import Grid
from georfa.core.periods import (
    check_return_periods,
    duration_words,
    parse_duration,
    period_text,
    tidy_periods,
)
from georfa.core.text import counted
from georfa.errors import InputError, name_some, warn
from georfa.model import comparison
from georfa.model.adjustments import Adjustments
from georfa.model.presentation import Presentation, leading_duration, leading_period
from georfa.model.quantile_model import QuantileModel
from georfa.model.stored import StoredAtlas, model_with_gauges
from georfa.outputs.answers import spare_inputs
from georfa.outputs.export import whole_grid
from georfa.outputs.files import drafts
from georfa.outputs.tables import write_table
from georfa.readers.files import require_file
from georfa.readers.official import OtherValues, Stated, read_other_values
from georfa.readers.rasters import raster_tags

# A map is compared at so many cells, or at fewer where each has many values.
_MOST_CELLS, _FEWEST_CELLS, _MOST_VALUES = 250_000, 20_000, 3_000_000
# Beyond this factor, a mistake is likelier than a difference of opinion.
_SUSPECT_RATIO = 2.0
# Each table of a comparison, and a part of its header.
_FILES = {
    "ratios.csv": b"where,duration_min,return_period,n,",
    "places.csv": b",upper,other,ratio,inside,",
    "settings.csv": b"setting,atlas,other",
    "gauges.csv": b",change,atlas,other",
}


@dataclass(frozen=True)
class AtlasComparison:
    """The result of `Atlas.compare`. Every ratio is the other's value over the atlas's."""

    summary: dict[str, list[str]]
    """Sentences, by subject."""
    tables: dict[str, pd.DataFrame]
    """"ratios" and "places"; for two atlases, "settings" and "gauges" too."""


@dataclass
class _Found:
    name: str
    summary: dict[str, list[str]] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    rows: dict[str, pd.DataFrame] = field(default_factory=dict)
    """By what they are at: "cell", "gauge" or "point". A cell's index is its place in `grid`."""
    grid: Grid | None = None
    remarks: list[str] = field(default_factory=list)


def compare(
    atlas: StoredAtlas,
    other: StoredAtlas | str | Path | pd.DataFrame,
    stated: Stated,
    *,
    partial_duration: bool,
    out: Path | None,
) -> AtlasComparison:
    """See `Atlas.compare`."""
    if isinstance(other, str | Path):
        require_file(other := Path(other))
        other = StoredAtlas.open(other) if other.is_dir() else other
    if out is not None:
        _check_out(out, other)
    if isinstance(other, StoredAtlas):
        if stated.unit or stated.crs or partial_duration:
            raise InputError(
                "unit, crs and partial_duration describe a raster or a table. "
                "An atlas states its own, so leave them out."
            )
        found = _of_atlases(atlas, other, stated)
    else:
        found = _of_values(atlas, other, stated, Presentation(partial_duration=partial_duration))
    leading = {noun: _leading(atlas.model.adjustments, rows) for noun, rows in found.rows.items()}
    sentences = [
        f"The same at {counted(len(rows), noun)}, for every duration and return period compared."
        if comparison.is_unchanged(found.rows[noun])
        else comparison.describe_ratios(rows, noun, _subject(atlas, rows))
        for noun, rows in leading.items()
    ]
    result = AtlasComparison(
        found.summary | {"design values": [*sentences, *found.remarks]},
        _value_tables(found.rows, atlas.unit) | found.tables,
    )
    if out is not None:
        _write(atlas, found, leading, result, out)
    return result


def _check_out(out: Path, other: object) -> None:
    if out.suffix.lower() in (".csv", ".xlsx", ".json", ".png", ".pdf") and not out.is_dir():
        raise InputError(f"{out} names one file, but a comparison has several. Give a folder.")
    foreign = [name for name, mark in _FILES.items() if not _is_ours(out / name, mark)]
    if (out / "ratio.png").exists() and not (out / "ratios.csv").exists():
        foreign.append("ratio.png")
    if foreign:
        raise InputError(
            f"{out} has a {foreign[0]} that no comparison wrote. Choose a new or empty folder."
        )
    for name in _FILES:
        spare_inputs(out / name, [other])


def _is_ours(path: Path, mark: bytes) -> bool:
    """Whether a file is absent, or has the `mark` in its first line."""
    if not path.is_file():
        return True
    with path.open("rb") as file:
        return mark in file.readline(1000)


def _has_map(atlas: StoredAtlas) -> bool:
    model = atlas.model
    return bool(model.coverage and model.surfaces and not model.adjustments.quantity.is_flow)


def _of_atlases(atlas: StoredAtlas, other: StoredAtlas, stated: Stated) -> _Found:
    models = model_with_gauges(atlas), model_with_gauges(other)
    ours, theirs = (model.adjustments for model in models)
    if ours.quantity != theirs.quantity:
        raise InputError(
            f"One atlas is of {ours.quantity.name} and the other of {theirs.quantity.name}, "
            "so they have no value in common."
        )
    settings, gauges = (
        comparison.changed_settings(atlas, other),
        comparison.changed_gauges(atlas, other),
    )
    found = _Found(other.path.resolve().name, tables={"settings": settings, "gauges": gauges})
    found.summary = {"settings": comparison.describe_settings(settings)}
    found.summary |= comparison.describe_gauges(atlas, other, gauges)
    before, after = (
        dict.fromkeys(notice.short for notice in model.notices_for("warning")) for model in models
    )
    found.summary["warnings"] = [
        *(f"New: {text}" for text in after if text not in before),
        *(f"Gone: {text}" for text in before if text not in after),
    ]
    durations = theirs.supported(ours.supported(sorted({*ours.durations, *theirs.durations})))
    if stated.duration is not None:
        durations = [parse_duration(stated.duration)]
    periods = np.union1d(ours.return_periods, theirs.return_periods)
    if stated.return_period is not None:
        advice = "Atlases are compared by those. For a maximum that comes so often, give {annual}."
        periods = check_return_periods(stated.return_period, advice=advice)
    if not durations:
        found.remarks.append("The atlases have no duration in common.")
        return found
    if ours.has_fixed_days != theirs.has_fixed_days:
        found.remarks.append("Only one of the two is of fixed observation days.")

    assert models[0].gauges is not None and models[1].gauges is not None
    stations = models[0].gauges.ids.intersection(models[1].gauges.ids, sort=False)
    if _has_map(atlas) and _has_map(other):
        cells = np.clip(_MOST_VALUES / len(durations) / len(periods), _FEWEST_CELLS, _MOST_CELLS)
        grid = whole_grid(atlas)
        grid = found.grid = grid.coarsened(math.ceil(math.sqrt(grid.cells / cells)))
        lon, lat = (each.ravel() for each in grid.to_lonlat(*np.meshgrid(grid.x, grid.y)))
        inside = np.flatnonzero(_covered(atlas, lon, lat) & _covered(other, lon, lat))
        points = comparison.at_points(lon[inside], lat[inside])
        rows = comparison.beside_atlas(models, (points, points), durations, periods)
        found.rows["cell"] = rows.set_axis(inside[rows.index])
    if len(stations):
        places = (
            comparison.at_gauges(models[0], stations),
            comparison.at_gauges(models[1], stations),
        )
        rows = comparison.beside_atlas(models, places, durations, periods)
        found.rows["gauge"] = rows.assign(
            **{name: getattr(places[0], name)[rows.index] for name in ("site", "lon", "lat")}
        )
    found.rows = {noun: rows for noun, rows in found.rows.items() if len(rows)}
    if not found.rows:
        found.remarks.append("The atlases have no gauge and no place in common.")
    return found


def _covered(atlas: StoredAtlas, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    assert atlas.model.coverage is not None
    return atlas.model.coverage.contains(lon, lat)


def _of_values(
    atlas: StoredAtlas, source: Path | pd.DataFrame, stated: Stated, presentation: Presentation
) -> _Found:
    model, adjustments = model_with_gauges(atlas), atlas.model.adjustments
    bounds = whole_grid(atlas).lonlat_bounds() if _has_map(atlas) else None
    other = read_other_values(source, stated, adjustments.quantity.variable, bounds, _MOST_CELLS)
    if other.grid is not None and raster_tags(Path(source)).get("series") == "partial_duration":
        presentation = replace(presentation, partial_duration=True)
    found, rows = _Found(other.name, grid=other.grid), _of_known_durations(adjustments, other)
    assert model.gauges is not None
    if "site" not in rows and "lon" not in rows:
        if not model.has_one_gauge:
            raise InputError(f"{other.name} names no places. Add lon and lat, or station.")
        rows = rows.assign(site=model.gauges.stations[0])
    if "lon" in rows and _has_map(atlas):
        noun = "point" if other.grid is None else "cell"
        if other.grid is not None:
            rows = rows[_covered(atlas, rows["lon"].to_numpy(), rows["lat"].to_numpy())]
        places = comparison.at_points(rows["lon"].to_numpy(), rows["lat"].to_numpy())
    else:
        noun, known = "gauge", rows["site"].isin(model.gauges.ids)
        if not known.all():
            strangers = rows["site"][~known].unique()
            text = f"{other.name} names gauges that the atlas does not use: {name_some(strangers)}."
            if not known.any():
                raise InputError(f"{text} It uses {name_some(model.gauges.stations)}.")
            warn("not_compared", f"{text} They are left out.")
        rows = rows[known]
        places = comparison.at_gauges(model, pd.Index(rows["site"]))
        rows = rows.assign(lon=places.lon, lat=places.lat)
    rows = comparison.beside_values(model, rows, places, presentation)
    if not (known := rows["estimate"].notna()).any():
        raise InputError(
            f"The atlas has no value at any place of {other.name}. "
            "Check its coordinate system, and that lon and lat are not swapped."
        )
    if not known.all():
        warn(
            "not_compared",
            f"Left out {(~known).sum():,} values of {other.name}, where the atlas has none.",
        )
    found.rows[noun] = rows[known]
    _check_plausible(atlas.model, other, rows[known])
    if other.unit.name != atlas.unit:
        found.remarks.append(f"The other's values were converted from {other.unit.name}.")
    if presentation.partial_duration:
        found.remarks.append("Return periods are of the partial-duration series (Langbein).")
    return found


def _of_known_durations(adjustments: Adjustments, other: OtherValues) -> pd.DataFrame:
    durations = sorted(other.rows["duration_min"].unique().tolist())
    if not (known := adjustments.supported(durations)):
        adjustments.check_durations(durations)
    if unknown := [adjustments.label(each) for each in durations if each not in known]:
        warn(
            "not_compared",
            f"Left out the durations of {other.name} that the atlas lacks: {name_some(unknown)}.",
        )
    return other.rows[other.rows["duration_min"].isin(known)]


def _check_plausible(model: QuantileModel, other: OtherValues, rows: pd.DataFrame) -> None:
    ratio = rows["ratio"].median()
    if not 1 / _SUSPECT_RATIO < ratio < _SUSPECT_RATIO:
        warn(
            "implausible_size",
            f"The values of {other.name} are {ratio:.3g} times the atlas's. Check their unit "
            f"(taken as {other.unit.name}), duration and return period.",
        )
    if model.adjustments.has_fixed_days:
        warn(
            "fixed_days",
            "The atlas's depths are of fixed observation days. Official ones are usually of any "
            "24 hours, and about 13% larger for that alone: see interval_factor in the study.",
        )
    for notice in model.notices_for("warning", rows["duration_min"].unique().tolist()):
        if notice.scope == "atlas":
            warn(notice.code, f"In the atlas, {notice.short}.")


def _leading(adjustments: Adjustments, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows of the duration and return period that a report would lead with."""
    rows = rows[rows["duration_min"] == leading_duration(rows["duration_min"].unique())]
    period = leading_period(rows["return_period"].unique(), adjustments.quantity)
    return rows[rows["return_period"] == period]


def _subject(atlas: StoredAtlas, rows: pd.DataFrame) -> str:
    minutes, period = rows[comparison.KEYS].iloc[0]
    duration = duration_words(atlas.label(int(minutes)))
    return f"{period_text(period)}-year {duration} {atlas.model.adjustments.quantity.name}"


def _value_tables(found: dict[str, pd.DataFrame], unit: str) -> dict[str, pd.DataFrame]:
    scores = [comparison.score(rows, f"{noun}s") for noun, rows in found.items()]
    nothing = pd.DataFrame(columns=comparison.COLUMNS, dtype=float)
    places = found.get("gauge", found.get("point", nothing)).sort_index(kind="stable")
    tables = {
        "ratios": pd.concat(scores or [comparison.score(nothing, "")], ignore_index=True),
        "places": places[comparison.COLUMNS].assign(unit=unit).reset_index(drop=True),
    }
    return {
        name: table.assign(return_period=tidy_periods(table["return_period"].to_numpy(float)))
        for name, table in tables.items()
    }


def _write(
    atlas: StoredAtlas,
    found: _Found,
    leading: dict[str, pd.DataFrame],
    result: AtlasComparison,
    out: Path,
) -> None:
    # What an earlier comparison left would pass for a part of this one.
    with drafts(out, stale=[*_FILES, "ratio.png"]) as scratch:
        for name, table in result.tables.items():
            write_table(table, scratch / f"{name}.csv")
        noun, rows = next(iter(leading.items()), ("", pd.DataFrame()))
        if noun == "cell" or (noun and rows["lon"].notna().any()):
            from georfa.outputs.ratio_map import draw_ratios

            grid = found.grid if noun == "cell" else None
            picture = draw_ratios(atlas, rows, grid, _subject(atlas, rows), found.name)
            (scratch / "ratio.png").write_bytes(picture)
