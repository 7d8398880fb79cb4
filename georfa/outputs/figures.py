"""Which maps and figures an atlas gets: only those that its tables can fill."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from georfa import plots
from georfa.core.gauge_tables import in_region_order, used_rows
from georfa.core.scales import UNCERTAINTY_RAMP
from georfa.core.text import counted
from georfa.model.estimates import estimate_table
from georfa.model.presentation import Presentation, nearest
from georfa.model.queries import places_of_gauges
from georfa.outputs.content import AtlasContent
from georfa.outputs.layers import Layer
from georfa.outputs.pages import (
    chart_page,
    charts_page,
    isopluvial_page,
    map_notes,
    map_page,
    panel_page,
)
from georfa.outputs.pictures import Picture, render
from georfa.outputs.vectors import region_polygons
from georfa.plots.curves import PERIOD_AXIS, draw_at_site, draw_growth
from georfa.plots.grid_values import GridValues
from georfa.plots.index import errors_map, held_out_rows
from georfa.plots.maps import bounds_width
from georfa.plots.records import draw_months, draw_years
from georfa.plots.regional import count_regions, regions_map
from georfa.plots.style import plain, value_label

_MOST_REGION_PANELS = 12
_MOST_GAUGE_PANELS = 6
_KEPT_AS_CHECK = "The regions are a check only: the estimates pool the gauges around each point."


@dataclass(frozen=True)
class FigureSpec:
    """One map or figure. `section` is its place in the report, if it has one."""

    name: str
    section: str | None
    caption: str
    draw: Callable[[], Figure]
    is_wide: bool = True
    folder: str = "maps"

    def picture(self) -> Picture:
        """The figure's files, and if it is in the report its image for that."""
        is_map = self.folder == "maps"
        shown = [self.report_format] if self.section else []
        return render(self.draw(), ["png", *(["pdf"] if is_map else []), *shown])

    @property
    def report_format(self) -> str:
        return "map.webp" if self.folder == "maps" else "chart.webp"


def list_figures(content: AtlasContent) -> list[FigureSpec]:
    makers = [
        _design_maps,
        _records,
        _seasons,
        _screening,
        _regions,
        _ratios,
        _growth,
        _at_site,
        _index,
        _validation,
        _climate,
    ]
    if content.has_few_gauges:
        makers = [_design_maps, _seasons, _growth, _at_site, _climate]
    return [spec for maker in makers for spec in maker(content)]


def _chart(
    name: str,
    section: str,
    caption: str,
    draw: Callable[..., Axes],
    *tables: object,
    **options: object,
) -> FigureSpec:
    page = partial(chart_page, lambda ax: draw(*tables, ax=ax, **options))
    return FigureSpec(name, section, caption, page, is_wide=False, folder="figures")


def _has(table: pd.DataFrame, *columns: str, rows: int = 1) -> bool:
    return set(columns) <= set(table) and len(table.dropna(subset=list(columns))) >= rows


def _pools_by_point(content: AtlasContent) -> bool:
    return bool(content.atlas.metadata["settings"]["growth"]["method"] == "influence")


def _surface_page(content: AtlasContent, layer: Layer) -> Figure:
    assert content.grid is not None
    field, resolution_km = GridValues.read(content.raster(layer)), content.grid.resolution_km
    return isopluvial_page(content, field, content.basemap, resolution_km, layer.duration_min)


def _design_maps(content: AtlasContent) -> Iterator[FigureSpec]:
    """A few maps to a page each, and sheets of all return periods. `export` draws any other."""
    atlas, grid = content.atlas, content.grid
    several = len(atlas.durations) > 1
    if grid is not None:
        leading = content.layer()
        if several:
            layers = [
                content.layer(minutes=nearest(atlas.durations, minutes)) for minutes in (1, 60, 360)
            ]
        else:
            layers = [
                content.layer(period=nearest(atlas.return_periods, period)) for period in (2, 10)
            ]
        for layer in dict.fromkeys([leading, *layers]):
            caption = f"Isopluvials of the {content.headline}."
            yield FigureSpec(
                layer.name,
                "maps" if layer == leading else None,
                caption,
                partial(_surface_page, content, layer),
            )
        for minutes in dict.fromkeys([content.duration, nearest(atlas.durations, 60)]):
            if len(atlas.return_periods) > 1:
                caption = f"The {content.subject(minutes)} by return period, on one scale."
                yield FigureSpec(
                    f"depth_{atlas.label(minutes)}_panels",
                    "maps",
                    caption,
                    partial(panel_page, content, minutes),
                )

        def width_page() -> Figure:
            bounds = (
                GridValues.read(content.raster(content.layer(kind))) for kind in ("lower", "upper")
            )
            field = replace(
                bounds_width(content.field, *bounds),
                description=f"Width of the 90% bounds, {content.headline}",
                unit="%",
            )
            return isopluvial_page(
                content,
                field,
                content.basemap,
                grid.resolution_km,
                content.duration,
                ramp=UNCERTAINTY_RAMP,
            )

        caption = "The upper bound less the lower, as a percentage of the estimate. "
        caption += (
            "Darker is less certain: far from gauges, or where the curves of two regions disagree."
        )
        yield FigureSpec(f"{leading.name}_bounds_width", "maps", caption, width_page)
    quantiles = content.table("quantiles")
    if several and content.quantity.is_heavy_rainfall and atlas.model.gauges is not None:
        counts = quantiles["station"].value_counts()
        station = content.gauges["station"].iloc[
            int(np.argmax(content.gauges["station"].map(counts).fillna(0)))
        ]
        gauge = places_of_gauges(
            atlas.model, atlas.model.gauges.ids.get_indexer([station]), alone=False
        )
        rows = estimate_table(atlas.model, gauge, None, None, Presentation())
        rows = (
            rows.dropna(subset="estimate")
            .drop(columns=["lon", "lat"])
            .assign(site=f"gauge {station}")
        )
        yield _chart(
            "idf",
            "maps",
            "Intensity by duration"
            + ("." if len(content.gauges) == 1 else " at the gauge with the longest record."),
            plots.plot_idf,
            rows,
        )
        yield _chart(
            "ddf", "maps", "The same curves as depths.", plots.plot_idf, rows, intensity=False
        )


def _records(content: AtlasContent) -> Iterator[FigureSpec]:
    if _has(stations := content.leading("stations"), "n"):
        caption = f"Years of {content.subject(content.fitted_duration)} at each gauge."
        yield _chart("record_lengths", "data", caption, plots.plot_record_lengths, stations)
    if _has(months := content.table("climatology"), "month", "value"):
        yield _chart(
            "climatology",
            "data",
            "The mean of each calendar month.",
            plots.plot_climatology,
            months,
            unit=content.atlas.unit,
        )


def _seasons(content: AtlasContent) -> Iterator[FigureSpec]:
    if content.dated.empty:
        return
    rows = content.dated.merge(content.gauges[["station", "region"]])
    sizes = rows.groupby("region")["station"].nunique()
    draw = partial(draw_months, whole_year=not content.atlas.model.adjustments.season)
    shown = sizes.nlargest(_MOST_REGION_PANELS).index
    panels = [
        (
            plain(f"Region {region[:14]}: {counted(sizes[region], 'gauge')}"),
            partial(draw, dates=rows["date"][rows["region"] == region]),
        )
        for region in in_region_order(shown)
    ]
    if panels:
        caption = (
            f"The month of each year's {content.subject(rows['duration_min'].iloc[0])}, in "
            f"{_which_regions(len(panels), len(sizes))}. These are not seasonal design values."
        )
        page = partial(charts_page, panels, "Month", "Share of the years (%)")
        yield FigureSpec("seasons", "seasons", caption, page, folder="figures")


def _which_regions(shown: int, every: int) -> str:
    return "each region" if shown == every else f"the {shown} largest of {every:,} regions"


def _screening(content: AtlasContent) -> Iterator[FigureSpec]:
    if _has(tests := content.leading("screening"), "n", "acf_1"):
        caption = (
            "Frequency analysis takes the years to be independent: "
            "most gauges should lie between the dashed lines."
        )
        yield _chart("correlogram", "screening", caption, plots.plot_correlogram, tests)
    if _has(
        pairs := content.leading("correlation"), "distance_km", "correlation", "fitted", rows=2
    ):
        caption = (
            "Gauges that share storms add less information than independent ones. "
            "The bounds allow for this."
        )
        yield _chart(
            "intersite_correlation", "screening", caption, plots.plot_intersite_correlation, pairs
        )
    local = content.leading("local_moran")
    captions = {
        "index": "A rising line shows that neighbouring gauges have similar means.",
        "residual": (
            "What the regression leaves over. A rising line shows a pattern that kriging can use."
        ),
    }
    for variable, caption in captions.items():
        if _has(local, "variable") and (local["variable"] == variable).any():
            yield _chart(
                f"moran_{variable}",
                "screening",
                caption,
                plots.plot_moran_scatter,
                local,
                variable=variable,
            )


def _regions(content: AtlasContent) -> Iterator[FigureSpec]:
    if content.has_places:

        def draw(ax: Axes) -> None:
            regions = region_polygons(content.atlas) if content.grid else content.table("regions")
            stations = content.table("stations").sort_values("region", na_position="last")
            regions_map(ax, stations, regions, content.basemap)

        def page() -> Figure:
            heading = count_regions(content.verdicts.values())
            return map_page(
                content.basemap,
                draw,
                heading,
                content.atlas.title,
                map_notes(content, content.basemap, None),
            )

        caption = (
            _KEPT_AS_CHECK
            if _pools_by_point(content)
            else "The gauges of a region are pooled into its growth curve."
        )
        yield FigureSpec("regions", "regions", caption, page)
    scores, log = content.table("cluster_scores"), content.table("region_log")
    clusters = int((log["action"] == "cluster").sum()) or None if len(log) else None
    if _has(scores, "count", "silhouette", rows=2):
        caption = (
            "How well each number of clusters separates the gauges. Rings mark the best scores."
        )
        yield _chart(
            "cluster_scores", "regions", caption, plots.plot_cluster_scores, scores, chosen=clusters
        )
    if _has(linkage := content.table("linkage"), "left", "right", "height", "size", rows=2):
        leaves = content.table("linkage_leaves")
        names = leaves["station"].tolist() if len(leaves) == len(linkage) + 1 else None
        caption = "The clustering of the site attributes, before any region was split or merged."
        yield _chart(
            "dendrogram",
            "regions",
            caption,
            plots.plot_dendrogram,
            linkage,
            names,
            clusters=clusters,
        )


def _ratios(content: AtlasContent) -> Iterator[FigureSpec]:
    sites = used_rows(content.leading("stations"))
    if _has(sites, "t", "t3", "t4"):
        caption = "A distribution suits a region whose average lies near its curve."
        yield _chart("lmoment_ratios", "fit", caption, plots.plot_lmoment_ratios, sites)
        caption = (
            "The spread and skew of each gauge's extremes, "
            "with the curves of distributions that start at zero."
        )
        yield _chart("lcv_skewness", "fit", caption, plots.plot_lcv_skewness, sites)


def _growth(content: AtlasContent) -> Iterator[FigureSpec]:
    sites, growth = used_rows(content.leading("stations")), content.leading("growth")
    sizes = sites["region"].value_counts()
    regions = content.leading("regions").drop_duplicates("region")
    panels = []
    for region in regions[regions["region"].isin(sizes.index[:_MOST_REGION_PANELS])].itertuples():
        members = sites["station"][sites["region"] == region.region]
        family = f"{region.distribution.upper()}, " if isinstance(region.distribution, str) else ""
        title = plain(f"Region {region.region[:14]}: {family}{counted(len(members), 'gauge')}")
        if (verdict := content.verdicts[region.region]).is_doubtful:
            title += f"\n{verdict}"
        rows = _whole_curve(content, region.region, growth[growth["region"] == region.region])
        panels.append(
            (title, partial(draw_growth, rows=rows, extremes=_extremes(content, members)))
        )
    which = _which_regions(len(panels), len(sizes))
    caption = f"The growth curve of {which}, for {content.subject(content.fitted_duration)}. " + (
        _KEPT_AS_CHECK
        if _pools_by_point(content)
        else "A design value is the index times the growth factor."
    )
    page = partial(charts_page, panels, PERIOD_AXIS, "Growth factor")
    yield FigureSpec("growth_curves", "fit", caption, page, folder="figures")


def _whole_curve(content: AtlasContent, region: str, rows: pd.DataFrame) -> pd.DataFrame:
    """A fitted curve over the range of its data too, where the table has only the mapped return
    periods.
    """
    if _pools_by_point(content) or not len(content.leading("extremes")):
        return rows
    model = content.atlas.model
    periods = model.growth.return_periods
    periods = periods[(periods > 1.01) & (periods <= max(*content.atlas.return_periods, 100))]
    values = model.growth.evaluate(
        periods, np.array([model.growth.region_names.index(region)]), None
    )
    duration = model.adjustments.fitted_durations.index(content.fitted_duration)
    columns = {name: getattr(values, name)[duration, :, 0] for name in ("growth", "lower", "upper")}
    return pd.DataFrame({"return_period": periods, **columns})


def _extremes(content: AtlasContent, stations: Iterable[str]) -> pd.DataFrame | None:
    extremes = content.leading("extremes")
    if "adjusted" in extremes:
        extremes = extremes.assign(value=extremes["adjusted"])
    return extremes[extremes["station"].isin(stations)] if len(extremes) else None


def _at_site(content: AtlasContent) -> Iterator[FigureSpec]:
    at_site, unit = content.leading("at_site"), content.atlas.unit
    if not _has(at_site, "at_site", "regional"):
        return
    adjustments = content.atlas.model.adjustments
    factor, panels = (
        adjustments.interval_factors[adjustments.fitted_durations.index(content.fitted_duration)],
        [],
    )
    for station in content.gauges["station"][content.gauges["station"].isin(at_site["station"])][
        :_MOST_GAUGE_PANELS
    ]:
        rows = at_site[at_site["station"] == station]
        observed = _extremes(content, [station])
        observed = (
            observed if observed is None else observed.assign(value=factor * observed["value"])
        )
        draw = partial(draw_at_site, rows=rows, extremes=observed)
        panels.append((f"Gauge {plain(station[:30])}", draw))
    caption = "The gauges with the longest records: their own fits beside the regional curves."
    if content.has_few_gauges:
        caption = "Each record, its plain fit, and as “regional” the curve that the estimates use."
    caption += f" All values include the interval factor of {factor:g}." if factor != 1 else ""
    page = partial(charts_page, panels, PERIOD_AXIS, value_label(unit))
    yield FigureSpec("at_site_curves", "fit", caption, page, folder="figures")
    leading = at_site[at_site["return_period"] == content.return_period]
    if _has(leading, "at_site", "regional", rows=_MOST_GAUGE_PANELS + 1):
        caption = (
            "Every gauge. "
            "Much of the scatter is the sampling error of single records, which pooling reduces."
        )
        yield _chart(
            "at_site_scatter", "fit", caption, plots.plot_at_site_scatter, leading, unit=unit
        )


def _index(content: AtlasContent) -> Iterator[FigureSpec]:
    residuals, unit = content.leading("index_residuals"), content.atlas.unit
    predictors = [name for name in content.predictors if _has(residuals, "observed", name)]
    is_kriged = (
        _has(models := content.leading("index_models"), "partial_sill")
        and models["partial_sill"].iloc[0] > 0
    )
    # A predictor's name is the user's text, so it stays out of the file name.
    for number, name in enumerate(predictors[:6], 1):
        caption = f"The mean of each gauge against {name}."
        caption += (
            " The regression holds between neighbours, and kriging carries the rest."
            if is_kriged
            else ""
        )
        yield _chart(
            f"index_predictor_{number}",
            "fit",
            caption,
            plots.plot_index_predictor,
            residuals,
            name,
            unit=unit,
        )
    if predictors and _has(residuals, "fitted", "residual", rows=5):
        caption = (
            "What the regression leaves for kriging."
            if is_kriged
            else "A good regression leaves an even band."
        )
        yield _chart("residuals", "fit", caption, plots.plot_residuals, residuals, unit=unit)
        caption = "Residuals that are normal follow the line."
        yield _chart(
            "residuals_normality", "fit", caption, plots.plot_residuals, residuals, against="normal"
        )
    if _has(
        variogram := content.leading("variogram"), "distance_km", "semivariance", "fitted", rows=2
    ):
        caption = "How much the residuals of two gauges differ, by their distance."
        yield _chart("variogram", "fit", caption, plots.plot_variogram, variogram)
    if content.grid is not None:
        layer = content.layer("index")
        yield FigureSpec(
            layer.name,
            "fit",
            "The index: the mean that the growth curves scale.",
            partial(_surface_page, content, layer),
        )


def _validation(content: AtlasContent) -> Iterator[FigureSpec]:
    points = content.leading("validation_points")
    if not _has(points, "scheme", "method", "observed", "predicted"):
        return
    schemes = list(
        points[points["method"] == "georfa"].dropna(subset="predicted")["scheme"].unique()
    )
    captions = {
        "leave_one_out": "Each gauge predicted from all the others.",
        "spatial_blocks": (
            "Whole blocks of gauges held out together: the harder test, "
            "like an area with no gauges."
        ),
    }
    for scheme in (scheme for scheme in captions if scheme in schemes):
        options = {"scheme": scheme, "unit": content.atlas.unit}
        yield _chart(
            f"validation_{scheme}",
            "validation",
            captions[scheme],
            plots.plot_validation,
            points,
            **options,
        )
    if content.has_places and "leave_one_out" in schemes:

        def page() -> Figure:
            basemap = content.basemap
            draw = partial(
                errors_map,
                rows=held_out_rows(points, None, "leave_one_out"),
                stations=content.gauges,
                basemap=basemap,
            )
            heading = (
                f"Error of the {content.subject(content.fitted_duration)} index at held-out gauges"
            )
            return map_page(
                basemap,
                draw,
                heading,
                content.atlas.title,
                map_notes(content, basemap, None),
            )

        yield FigureSpec(
            "validation_errors",
            "validation",
            "Patches of one colour show where the model is biased.",
            page,
        )


def _climate(content: AtlasContent) -> Iterator[FigureSpec]:
    years, rates = content.leading("climate_years"), content.leading("climate")
    if len(years) and _has(rates, "rate_percent"):
        subject = content.subject(content.fitted_duration)
        captions = {
            "year": f"Each year's {subject} as observed, over that of a usual year at its gauges.",
            "warming_c": "The same against global warming. The band is the rate's 90% bounds.",
        }
        for against, caption in captions.items():
            name = f"climate_{against.removesuffix('_c')}"
            yield _chart(name, "climate", caption, draw_years, years, rates.iloc[0], against)
