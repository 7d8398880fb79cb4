"""How two atlases differ, or how other design values stand to an atlas's own."""

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from georfa.core.arrays import Floats
from georfa.core.gauge_tables import is_used
from georfa.core.geometry import earth_xyz
from georfa.core.text import counted, share_text
from georfa.errors import name_some
from georfa.model.presentation import Presentation
from georfa.model.quantile_model import QuantileModel
from georfa.model.queries import Places, evaluate_places, places_of_gauges
from georfa.model.stored import StoredAtlas

_SETTING_COLUMNS = ["setting", "atlas", "other"]
_GAUGE_COLUMNS = ["station", "duration_min", "change", "atlas", "other"]
_MOVED_KM = 0.01
# The words for each change of a gauge, after its count, by the section that tells of it.
_WORDS = {
    "gauges": {
        "added": "added",
        "removed": "removed",
        "left out": "no longer used",
        "taken in": "newly used",
        "moved": "moved",
        "years": "with another number of years",
        "mean": "with as many years but another mean",
    },
    "regions": {"region": "in another region"},
}


KEYS = ["duration_min", "return_period"]
COLUMNS = ["site", "lon", "lat", *KEYS, "estimate", "lower", "upper", "other", "ratio", "inside"]
# Rasters hold single precision, which must not count as a change or as outside a bound.
_ROUNDING = 1e-6


def _flat(value: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, list) and value and all(isinstance(each, dict) for each in value):
        # The first of several sources is set beside a lone one.
        for number, item in enumerate(value, 1):
            yield from _flat(item, f"{name}[{number}]" if number > 1 else name)
    elif isinstance(value, dict):
        yield from [(name, True)] if name == "grid" else []
        for key, item in value.items():
            yield from _flat(item, f"{name}.{key}" if name else key)
    elif value not in (None, [], ""):
        yield name, value


def changed_settings(atlas: StoredAtlas, other: StoredAtlas) -> pd.DataFrame:
    """The study's keys that differ, with the version of georfa and the input files' checksums."""
    first, second = (
        dict(_flat(each.metadata["settings"]))
        | {"georfa version": each.metadata["georfa_version"]}
        | {f"file {name}": digest[:8] for name, digest in each.metadata["inputs"].items()}
        for each in (atlas, other)
    )
    rows = [
        [name, *(_shown(side.get(name)) for side in (first, second))]
        for name in first | second
        if first.get(name) != second.get(name)
    ]
    return pd.DataFrame(rows, columns=_SETTING_COLUMNS)


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_shown, value))}]"
    if isinstance(value, float):
        return f"{value:.12g}"
    return "" if value is None else value if isinstance(value, str) else json.dumps(value)


def describe_settings(changes: pd.DataFrame) -> list[str]:
    is_file = changes["setting"].str.startswith("file ")
    sentences = [
        f"{name}: {before or 'not set'} to {after or 'not set'}"
        for name, before, after in changes[~is_file].to_numpy()
    ]
    files = changes[is_file]
    for words, chosen in {
        "Changed": (files["atlas"] != "") & (files["other"] != ""),
        "Read only by the atlas": files["other"] == "",
        "Read only by the other": files["atlas"] == "",
    }.items():
        if chosen.any():
            sentences.append(f"{words}: {name_some(files['setting'][chosen].str[5:])}")
    return sentences or ["The same, on the same files."]


def _gauge_rows(atlas: StoredAtlas) -> pd.DataFrame:
    stations = atlas.table("stations")
    families = atlas.table("regions").reindex(columns=["region", "duration_min", "distribution"])
    rows = stations.reindex(
        columns=["station", "duration_min", "lon", "lat", "n", "mean", "region"]
    )
    rows = rows.assign(used=is_used(stations), reason=stations["reason"])
    return rows.merge(families.astype({"region": rows["region"].dtype}), how="left")


def changed_gauges(atlas: StoredAtlas, other: StoredAtlas) -> pd.DataFrame:
    """A row for each change of a gauge: in its use, place, record, region or distribution."""
    first, second = _gauge_rows(atlas), _gauge_rows(other)
    parts = [
        one.loc[~one["station"].isin(two["station"]), ["station"]]
        .drop_duplicates()
        .assign(change=change)
        for change, one, two in (("added", second, first), ("removed", first, second))
    ]

    def add(change: str, pairs: pd.DataFrame, chosen: Any, column: str) -> None:
        sides = {"atlas": pairs[column], "other": pairs[f"{column}_other"]}
        rows = pairs.filter(["station", "duration_min"]).assign(change=change, **sides)
        parts.append(rows[chosen].astype(dict.fromkeys(sides, object)))

    pairs = first.merge(second, on=["station", "duration_min"], suffixes=("", "_other"))
    add("left out", pairs, pairs["used"] & ~pairs["used_other"], "reason")
    add("taken in", pairs, ~pairs["used"] & pairs["used_other"], "reason")
    same_years = np.isclose(pairs["n"], pairs["n_other"], equal_nan=True)
    add("years", pairs, ~same_years, "n")
    same_mean = np.isclose(pairs["mean"], pairs["mean_other"], rtol=1e-9, equal_nan=True)
    add("mean", pairs, same_years & ~same_mean, "mean")
    families = pairs[["distribution", "distribution_other"]].fillna("published")
    differ = families["distribution"] != families["distribution_other"]
    add(
        "distribution",
        pairs.assign(**families),
        differ & pairs["used"] & pairs["used_other"],
        "distribution",
    )

    pairs = (
        first.drop_duplicates("station")
        .drop(columns="duration_min")
        .merge(
            second.drop_duplicates("station").drop(columns="duration_min"),
            on="station",
            suffixes=("", "_other"),
        )
    )
    places = [earth_xyz(pairs[f"lon{side}"], pairs[f"lat{side}"]) for side in ("", "_other")]
    for side in ("", "_other"):
        pairs[f"place{side}"] = (
            pairs[f"lon{side}"].astype(str) + ", " + pairs[f"lat{side}"].astype(str)
        )
    add("moved", pairs, np.linalg.norm(places[0] - places[1], axis=1) > _MOVED_KM, "place")
    pairs = _regions(first).merge(_regions(second), on="station", suffixes=("", "_other"))
    add("region", pairs, _regrouped(pairs["region"], pairs["region_other"]), "region")
    changes = pd.concat(parts, ignore_index=True).reindex(columns=_GAUGE_COLUMNS)
    return changes.astype({"duration_min": "Int64"})


def _regions(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.loc[rows["used"], ["station", "region"]].drop_duplicates("station")


def _regrouped(before: pd.Series, after: pd.Series) -> np.ndarray:
    """The gauges outside the best pairing of the regions, whose names say nothing between runs."""
    from scipy.optimize import linear_sum_assignment

    (one, first), (two, second) = pd.factorize(before), pd.factorize(after)
    shared = np.zeros((len(first), len(second)))
    np.add.at(shared, (one, two), 1)
    paired = np.zeros(shared.shape, dtype=bool)
    paired[linear_sum_assignment(shared, maximize=True)] = True
    return ~paired[one, two]


def describe_gauges(
    atlas: StoredAtlas, other: StoredAtlas, changes: pd.DataFrame
) -> dict[str, list[str]]:
    """Sentences on the gauges, the regions and the families."""

    def those(chosen: pd.DataFrame, words: str) -> str:
        ids = chosen["station"].unique()
        return f"{counted(len(ids), 'gauge')} {words}: {name_some(ids)}."

    fields = atlas.model.growth, other.model.growth
    counts = {
        "gauges": [len(field.gauge_region) for field in fields],
        "regions": [len(field.region_names) for field in fields],
    }
    summary = {}
    for section, kinds in _WORDS.items():
        before, after = counts[section]
        found = [
            those(rows, words)
            for kind, words in kinds.items()
            if len(rows := changes[changes["change"] == kind])
        ]
        count = f"{before:,} in both" if before == after else f"From {before:,} to {after:,}"
        same = not found and before == after
        summary[section] = [f"{count}, with no change." if same else f"{count}.", *found]
    families = changes[changes["change"] == "distribution"].groupby(["atlas", "other"])
    summary["families"] = [
        those(rows, f"from {before} to {after}") for (before, after), rows in families
    ] or ["No gauge's region has another distribution."]
    return summary


def at_points(lon: Floats, lat: Floats) -> Places:
    return Places(np.empty(len(lon), dtype=object), lon, lat, {}, None, alone=False)


def at_gauges(model: QuantileModel, stations: pd.Index) -> Places:
    assert model.gauges is not None
    return places_of_gauges(model, model.gauges.ids.get_indexer(stations), alone=False)


def beside_atlas(
    models: tuple[QuantileModel, QuantileModel],
    places: tuple[Places, Places],
    durations: list[int],
    periods: Floats,
) -> pd.DataFrame:
    """Rows for each duration, return period and place of both. The index counts the places."""
    ours, theirs = (
        evaluate_places(model, own, durations, periods)
        for model, own in zip(models, places, strict=True)
    )
    duration, period, place = np.nonzero(np.isfinite(ours.estimate + theirs.estimate))
    cells = duration, period, place
    columns = {"duration_min": np.array(durations)[duration], "return_period": periods[period]}
    columns |= {name: getattr(ours, name)[cells] for name in ("estimate", "lower", "upper")}
    return _with_ratios(pd.DataFrame(columns | {"other": theirs.estimate[cells]}, index=place))


def beside_values(
    model: QuantileModel, rows: pd.DataFrame, places: Places, presentation: Presentation
) -> pd.DataFrame:
    """The `rows`, one a place, with the atlas's values. Those that it has none for get NaN."""
    values = np.full((len(rows), 3), np.nan)
    for (minutes, period), own in rows.groupby(KEYS).indices.items():
        part = replace(
            places,
            site=places.site[own],
            lon=places.lon[own],
            lat=places.lat[own],
            region=None if places.region is None else places.region[own],
            gauges=None if places.gauges is None else places.gauges[own],
        )
        annual = presentation.annual_periods(model.adjustments, np.array([period], dtype=float))
        found = evaluate_places(model, part, [int(minutes)], annual)
        values[own] = np.column_stack([found.estimate[0, 0], found.lower[0, 0], found.upper[0, 0]])
    return _with_ratios(rows.assign(estimate=values[:, 0], lower=values[:, 1], upper=values[:, 2]))


def _with_ratios(rows: pd.DataFrame) -> pd.DataFrame:
    # A river that is dry in both has not changed.
    ratio = (rows["other"] / rows["estimate"]).mask(rows["other"] == rows["estimate"], 1.0)
    inside = rows["other"].between(rows["lower"] * (1 - _ROUNDING), rows["upper"] * (1 + _ROUNDING))
    return rows.assign(ratio=ratio, inside=inside)


def score(rows: pd.DataFrame, where: str) -> pd.DataFrame:
    """For each duration and return period, the spread of the ratios and two shares."""
    groups = rows.assign(near=(rows["ratio"] - 1).abs() <= 0.1).groupby(KEYS)
    ratios = groups["ratio"]
    table = pd.DataFrame(
        {
            "n": ratios.size(),
            "least": ratios.min(),
            # A ratio to a dry river is infinite, and nothing lies between it and another.
            "p05": ratios.quantile(0.05, interpolation="nearest"),
            "median": ratios.median(),
            "p95": ratios.quantile(0.95, interpolation="nearest"),
            "largest": ratios.max(),
            "within_10_percent": groups["near"].mean(),
            "inside_bounds": groups["inside"].mean(),
        }
    ).reset_index()
    table.insert(0, "where", where)
    return table


def is_unchanged(rows: pd.DataFrame) -> bool:
    return bool(((rows["ratio"] - 1).abs() <= _ROUNDING).all())


def describe_ratios(rows: pd.DataFrame, noun: str, subject: str) -> str:
    """A sentence on the rows of one duration and return period."""
    ratios, inside = rows["ratio"], rows["inside"].mean()
    return (
        f"At {counted(len(rows), noun)}, the other's {subject} is {ratios.median():.3f} times the "
        f"atlas's (the median; from {ratios.min():.3f} to {ratios.max():.3f}), and inside its 90% "
        f"bounds at {share_text(inside) if inside else 'none'} of them."
    )
