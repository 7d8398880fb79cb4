"""report.html: the whole atlas in one file that needs no network."""

import base64
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from georfa.core.periods import period_text
from georfa.core.text import three_figures
from georfa.outputs.content import AtlasContent
from georfa.outputs.figures import FigureSpec
from georfa.outputs.files import drafts
from georfa.outputs.pictures import Picture
from georfa.outputs.report.climate import todays_change
from georfa.outputs.report.layout import ReportTable
from georfa.outputs.report.narrative import introduce, value_warnings
from georfa.outputs.report.tables import of_section, overview, records
from georfa.outputs.report.viewer import LookUp, build_look_up, viewer_data
from georfa.outputs.small_print import map_lines
from georfa.plots.regional import describe_regions

Pictures = dict[str, Picture]

# Each section: its heading, and the parts of the run's summary that it tells.
_SECTIONS = {
    "maps": ("Maps", ()),
    "data": ("Data", ("data",)),
    "seasons": ("Seasons", ()),
    "screening": ("Screening", ("screening",)),
    "regions": ("Regions", ("regions",)),
    "fit": ("Fit", ("durations", "index")),
    "validation": ("Validation", ("validation",)),
    "climate": ("Climate", ("climate",)),
}


@dataclass
class _Result:
    lead: str
    meaning: str
    facts: list[tuple[str, str]]
    table: ReportTable


def draft_report(
    content: AtlasContent, specs: list[FigureSpec]
) -> Callable[[Pictures, list[str]], Path]:
    """All that needs no picture. What this returns takes those and the run's warnings, and writes
    report.html into the atlas folder.
    """
    atlas, specs = content.atlas, [spec for spec in specs if spec.section]
    look_up = build_look_up(content)
    assets = files("georfa.outputs.report") / "templates"
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, keep_trailing_newline=True)
    sections = _sections(content, specs)
    render = partial(
        environment.from_string((assets / "report.html").read_text("utf-8")).render,
        title=content.atlas.title,
        subtitle=(
            f"Design {'flows' if content.quantity.is_flow else 'rainfall'} by "
            f"{'at-site' if len(content.gauges) == 1 else 'regional'} frequency analysis"
        ),
        version=atlas.metadata["georfa_version"],
        result=_result(content, look_up),
        value_warnings=value_warnings(content, look_up),
        basis=map_lines(atlas.model)[1],
        viewer=viewer_data(content, look_up),
        credit=content.basemap.credit if any(spec.folder == "maps" for spec in specs) else "",
        viewer_note=_viewer_note(content, look_up),
        sections=sections,
        methods=atlas.metadata["methods"],
        records=records(content),
        styles=(assets / "report.css").read_text("utf-8"),
        scripts="\n".join((assets / name).read_text("utf-8") for name in ("table.js", "map.js")),
    )

    def write(pictures: Pictures, warnings: list[str]) -> Path:
        for figure in (figure for section in sections for figure in section["figures"]):
            figure |= _embedded(figure["spec"], pictures[figure["spec"].name])
        with drafts(atlas.path) as scratch:
            (scratch / "report.html").write_text(render(warnings=warnings), encoding="utf-8")
        return atlas.path / "report.html"

    return write


def _embedded(spec: FigureSpec, picture: Picture) -> dict[str, Any]:
    packed = base64.b64encode(picture.files[spec.report_format]).decode()
    size = {"width": picture.width, "height": picture.height}
    return {"source": f"data:image/webp;base64,{packed}", **size}


def _sections(content: AtlasContent, specs: list[FigureSpec]) -> list[dict[str, Any]]:
    summary = {
        key.lower(): sentences for key, sentences in content.atlas.metadata["summary"].items()
    }
    sections, count = [], 0
    for key, (title, parts) in _SECTIONS.items():
        own = [spec for spec in specs if spec.section == key]
        images = [
            {"number": number, "caption": spec.caption, "is_wide": spec.is_wide, "spec": spec}
            for number, spec in enumerate(own, count + 1)
        ]
        count += len(own)
        sentences = [sentence for part in parts for sentence in summary.get(part, ())]
        tables = of_section(content, key)
        if (opening := introduce(content, key)) or sentences or tables or images:
            title = "Curves" if key == "maps" and content.grid is None else title
            title = "Distribution" if key == "regions" and len(content.gauges) == 1 else title
            sections.append(
                {
                    "key": key,
                    "title": title,
                    "opening": opening,
                    "sentences": sentences,
                    "tables": tables,
                    "figures": images,
                }
            )
    return sections


def _result(content: AtlasContent, look_up: LookUp) -> _Result:
    atlas, period = content.atlas, content.return_period
    unit = atlas.unit.replace("m3", "m³")
    leading = atlas.durations.index(content.duration), atlas.return_periods.index(period)
    estimate, lower, upper = (
        look_up.design(kind)[leading] for kind in ("estimate", "lower", "upper")
    )
    low, high = (
        (content.field.low, content.field.high)
        if content.grid
        else (np.nanmin(estimate), np.nanmax(estimate))
    )
    span = (
        f"{three_figures(low)} to {three_figures(high)} {unit}"
        if three_figures(low) != three_figures(high)
        else f"{three_figures(low)} {unit}"
    )
    where = "across the mapped area" if content.grid else f"at the {len(estimate):,} gauges"
    lead = (
        f"The {content.headline} is {span} {where}, "
        f"with a median of {three_figures(np.nanmedian(estimate))} {unit}."
    )
    if len(content.gauges) == 1 and not content.grid:
        lead = f"The {content.headline} at gauge {content.gauges['station'].iloc[0]} is {span}."
    event = "falling below it" if content.quantity.is_lower_tail else "exceeding it"
    meaning = (
        f"At any one place, the chance of {event} is 1 in {period_text(period)} in each year, "
        f"and {1 - (1 - 1 / period) ** 10:.0%} over 10 years. {todays_change(content)}"
    ).strip()

    gauges = content.gauges
    years = (
        f", with {gauges['n'].sum():,.0f} years of record"
        if "n" in gauges and gauges["n"].notna().all()
        else ""
    )
    verdicts = list(content.verdicts.values())
    facts = [("1", f"gauge{years}")]
    if len(gauges) > 1:
        facts = [
            (f"{len(gauges):,}", f"gauges{years}"),
            (f"{len(verdicts):,}", describe_regions(verdicts)),
        ]
    if (known := (estimate > 0) & np.isfinite(lower + upper)).any():
        below, above = (np.median(bound[known] / estimate[known]) - 1 for bound in (lower, upper))
        facts.append(
            (
                f"−{-below:.0%} to +{above:.0%}",
                f"typical 90% bounds of the {period_text(period)}-year value",
            )
        )
    scores = content.leading("validation")
    if len(scores) and len(
        ours := scores[(scores["method"] == "georfa") & (scores["scheme"] == "leave_one_out")]
    ):
        facts.append(
            (
                f"{ours['median_relative_error'].iloc[0]:.1%}",
                "median error of the index at held-out gauges",
            )
        )
    return _Result(lead, meaning, facts, overview(content, look_up))


def _viewer_note(content: AtlasContent, look_up: LookUp) -> str:
    if look_up.gauges is not None or look_up.grid is None or content.grid is None:
        shown, every = len(look_up.region), content.table("quantiles")["station"].nunique()
        return (
            ""
            if shown >= every
            else f"These are the {shown:,} longest records; quantiles.csv has all {every:,}."
        )
    note = f"Values are those at the centre of each {look_up.grid.resolution_km:.3g} km cell"
    if look_up.grid.resolution_km > content.grid.resolution_km:
        return (
            f"{note}. To keep this file small, its grid is coarser than the "
            f"{content.grid.resolution_km:.3g} km of the rasters: for design, "
            "use those or georfa estimate."
        )
    return f"{note}, as in the rasters."
