"""An event from its records to its table and its figure."""

import textwrap
from pathlib import Path
from typing import Any

import pandas as pd

from georfa.core.text import as_sentence, counted, distinct_notes
from georfa.errors import InputError, name_some
from georfa.model.events import Event, check_event_atlas, rate_event
from georfa.model.presentation import Durations
from georfa.model.stored import StoredAtlas, atlas_coast, atlas_map_layers
from georfa.outputs.answers import spare_inputs, write_answer
from georfa.outputs.files import whole_file
from georfa.outputs.small_print import applied_lines, basis_lines, credit_line, warning_lines
from georfa.readers.event import Moment, period_words, read_event
from georfa.readers.settings import SeriesSource

_ENDINGS = {"out": (".csv", ".json", ".xlsx"), "plot": (".png", ".pdf", ".svg")}
RAREST_CAVEAT = (
    "A return period is of one duration at one gauge. The rarest of several is reached more often."
)


def analyse_event(
    atlas: StoredAtlas,
    record: SeriesSource,
    *,
    from_: Moment,
    to: Moment,
    stations: str | Path | pd.DataFrame | None,
    crs: object,
    duration: Durations = None,
    unit: str | None,
    out: str | Path | None,
    plot: str | Path | None,
    **reading: Any,
) -> Event:
    """`Atlas.event`, with all that its table was made from."""
    check_event_atlas(atlas)
    paths = {name: Path(path) for name, path in (("out", out), ("plot", plot)) if path is not None}
    for name, path in paths.items():
        if path.suffix.lower() not in _ENDINGS[name]:
            raise InputError(f"{path}: {name} must end in one of {', '.join(_ENDINGS[name])}.")
    known = atlas.table("stations")["station"].unique().tolist()
    storm = read_event(record, from_, to, stations, crs, known, reading)
    for path in paths.values():
        spare_inputs(path, storm.files)
    event = rate_event(atlas, storm, duration, unit)
    if "plot" in paths:
        _draw(atlas, event, paths["plot"])
    if "out" in paths:
        write_answer(atlas, event.table, paths["out"], False)
    return event


def gauge_warnings(table: pd.DataFrame) -> list[str]:
    """Each phrase of the warning column as a sentence that names its gauges."""
    gauges: dict[str, list[str]] = {}
    for station, cells in table.groupby("station", sort=False)["warning"]:
        for phrase in distinct_notes(cells):
            gauges.setdefault(phrase, []).append(str(station))
    return [
        as_sentence(f"{phrase} ({counted(len(ids), 'gauge')}: {name_some(ids, 3)})")
        for phrase, ids in gauges.items()
    ]


def _draw(atlas: StoredAtlas, event: Event, path: Path) -> None:
    """The rarest gauge's curves, beside a map where there are places to show."""
    from matplotlib.figure import Figure

    from georfa.plots.basemap import Basemap, gauge_names
    from georfa.plots.event import event_map, storm_over_curves
    from georfa.plots.style import INK, MUTED, plain

    table, rarest = event.table, event.rarest()
    if rarest.empty:
        raise InputError("No rain fell at the gauges that have a curve. Leave out plot.")
    station, name = rarest["station"].iloc[0], gauge_names(rarest[:1])[0]
    storm = table[(table["station"] == station) & (table["depth"] > 0)]
    storm = storm.dropna(subset="return_period")
    placed = event.gauges.dropna(subset=["lon", "lat"])
    is_mapped = len(placed) > 1

    figure = Figure(figsize=(11.7 if is_mapped else 7.5, 7.4))
    figure.set_layout_engine("constrained", w_pad=0.15, h_pad=0.12)
    axes = figure.subplots(1, 1 + is_mapped, squeeze=False)[0]
    heading = f"Rainfall of {period_words(event.record.period)} (atlas: {atlas.title})"
    figure.suptitle(plain(heading), x=0.015, ha="left", fontsize=13, color=INK, wrap=True)
    title = f"{name}, where it was rarest" if len(rarest) > 1 else f"Gauge {name}"
    storm_over_curves(axes[0], event.curves(station), storm, title)
    notes = warning_lines(storm)
    notes = [f"Warnings for {name}:", *notes] if notes else []
    notes += [*applied_lines(atlas, storm), *basis_lines(atlas, storm, False)]
    notes += [RAREST_CAVEAT] * (len(storm) > 1)
    if is_mapped:
        basemap = Basemap.around(placed, coast=atlas_coast(atlas), layers=atlas_map_layers(atlas))
        others = placed.drop(rarest["station"], errors="ignore")
        event_map(axes[1], rarest.dropna(subset=["lon", "lat"]), others, basemap)
        if any(distinct_notes(table["warning"][table["station"] != station])):
            notes.append("The table has the other gauges' bounds and warnings.")
        if unplaced := len(event.gauges) - len(placed):
            notes.append(f"Not on the map, for lack of coordinates: {counted(unplaced, 'gauge')}.")
        notes.append(basemap.credit.strip())
    print_width = int(figure.get_figwidth() * 20)
    text = textwrap.fill(plain(" ".join([*notes, credit_line(atlas)])), print_width)
    figure.supxlabel(text, x=0.015, ha="left", fontsize=6.5, color=MUTED)
    with whole_file(path) as stream:
        figure.savefig(stream, format=path.suffix.lower()[1:], dpi=150)
