"""The report's methods, written from the settings and tables of the run: a step that did not run is
not told.
"""

from typing import Any

from georfa.core.text import listed
from georfa.outputs.content import AtlasContent
from georfa.outputs.pages import crs_name
from georfa.outputs.report.narrative import family_titles

Settings = dict[str, Any]


def describe_methods(content: AtlasContent) -> dict[str, str]:
    """A paragraph under each heading."""
    settings = content.atlas.metadata["settings"]
    writers = {
        "Model": _model,
        "Data": _data,
        "Screening": _screening,
        "Regions": _regions,
        "Growth curves": _growth,
        "Index": _index,
        "Durations": _durations,
        "Bounds": _bounds,
        "Validation": _validation,
        "Climate": _climate,
        "Grid": _grid,
    }
    paragraphs = {
        heading: " ".join(filter(None, write(content, settings)))
        for heading, write in writers.items()
    }
    return {heading: text for heading, text in paragraphs.items() if text}


def _model(content: AtlasContent, settings: Settings) -> list[str]:
    adjustments = content.atlas.model.adjustments
    factors = sorted({f"{factor:g}" for factor in adjustments.interval_factors if factor != 1})
    return [
        "This is an index-flood analysis by L-moments (Hosking and Wallis 1997). "
        "A design value is the index, the mean of the annual series at a place, "
        "times the growth factor of its return period.",
        (
            f"The result is multiplied by an interval factor of {listed(factors)}; "
            "the index is shown without it."
        )
        if factors
        else "",
        "A value of return period T is "
        f"{'not reached' if content.quantity.is_lower_tail else 'exceeded'} with a chance of 1/T "
        "in each year.",
    ]


def _data(content: AtlasContent, settings: Settings) -> list[str]:
    if not settings.get("series"):
        given = (
            "mean and L-moment ratios were" if not settings["growth"].get("curves") else "mean was"
        )
        return [
            (
                f"Each gauge's {given} taken from a table. "
                "No series were read, so none could be screened."
            )
        ]
    years = content.table("extremes").get("year")
    span = "" if years is None else f", from {years.min():.0f} to {years.max():.0f}"
    excluded = (settings.get("stations") or {}).get("exclude") or any(
        source.get("exclude") for source in content.sources
    )
    least = " or ".join(map(str, sorted({source["min_years"] for source in content.sources})))
    stations = content.table("stations").reindex(columns=["n", "mean", "used_for", "common_mean"])
    short = stations.loc[stations["used_for"] == "index", "n"]
    return [
        f"Unbiased sample L-moments were taken of each gauge's annual series{span}.",
        f"The series come from {len(content.sources)} sources." if len(content.sources) > 1 else "",
        f"A gauge needed {least} years{' for the growth curves' if len(short) else ''}.",
        f"Shorter records, from {short.min():.0f} years, inform the index." if len(short) else "",
        "For the index, the means were put on a common period by generalised least squares."
        if ((stations["common_mean"] / stations["mean"] - 1).abs() > 1e-9).any()
        else "",
        "The study excludes some gauges or years by name: see the settings." if excluded else "",
    ]


def _screening(content: AtlasContent, settings: Settings) -> list[str]:
    sentences = {
        "screening": (
            "Each series was tested for trend (Mann-Kendall), dependence (autocorrelation, "
            "Wald-Wolfowitz, runs) and a shift (Wilcoxon, Pettitt), with the false-discovery rate "
            "controlled over the network. No gauge was removed for failing."
        ),
        "moran": (
            "Spatial pattern was measured by Moran's I between nearest neighbours, "
            "and tested by permutation."
        ),
    }
    return [text for table, text in sentences.items() if content.atlas.has_table(table)]


def _regions(content: AtlasContent, settings: Settings) -> list[str]:
    if len(content.gauges) == 1:
        return []
    own, log = settings["regions"], content.table("region_log")
    done = log["action"].value_counts() if len(log) else {}
    if own.get("polygons"):
        start = "The regions were given as polygons."
    elif own.get("column"):
        start = f"The regions were given by the column “{own['column']}”."
    elif done.get("cluster", 1) == 1:
        start = "The gauges were first taken as one region."
    else:
        count = (
            "the count with the widest silhouette"
            if own["count"] == "auto"
            else "the count that the study sets"
        )
        attributes = (
            f"the site attributes {listed(own['attributes'])}"
            if own.get("attributes")
            else "the site attributes named under Regions"
        )
        linkage = "Ward's" if own["linkage"] == "ward" else own["linkage"]
        start = f"Gauges were clustered by {linkage} linkage on {attributes}, scaled to 0–1, "
        start += f"into {done['cluster']} clusters: {count}."
        if own["contiguous"]:
            start += " Only neighbours could join."
        if own["polish"]:
            start += " K-means then polished them."
    regions = content.table("regions")
    is_tested = "h1" in regions and bool(regions["h1"].notna().any())
    fates = {
        "keep": "flagged and kept",
        "move": "moved where another region suited them",
        "drop": "dropped",
    }
    return [
        start,
        (
            (
                f"Regions with H1 of {own['max_heterogeneity']:g} or more were split on site "
                "attributes."
            )
            if "split" in done
            else ""
        ),
        ("Some regions were merged, as the log shows." if "merge" in done else ""),
        (
            "Heterogeneity (H) and goodness of fit (Z) come from "
            f"{settings['growth']['simulations']:,} simulated regions. "
            f"Discordant gauges were {fates[own['discordant']]}."
            if is_tested
            else ""
        ),
    ]


def _growth(content: AtlasContent, settings: Settings) -> list[str]:
    own, growth = settings["growth"], content.atlas.model.growth
    families = family_titles(content)
    if own.get("curves"):
        source = f"Published growth curves were used as they are ({families})."
    elif content.has_few_gauges:
        source = f"The curves are fitted to the L-moment ratios of the records: {families}."
    elif own["distribution"] == "auto":
        source = (
            "Each region's curve has its average L-moment ratios, weighted by record length. "
            "Its distribution is the candidate with the least |Z| within 1.64, "
            f"or a kappa or Wakeby where none passed. Used here: {families}."
        )
    else:
        source = (
            "The study sets the distribution. "
            f"Fitted to each region's average L-moment ratios: {families}."
        )
    if own["method"] == "influence":
        reach = (
            "Those curves are only a check. "
            "The estimates pool the ratios of the gauges around each point instead, "
        )
        reach += "with weights that fade with distance, under one distribution for the whole area."
    elif len(growth.curves) > len(growth.region_names):
        reach = (
            "For an estimate, the L-CV and L-skewness of each gauge's region are averaged with "
            "those "
            "of the gauges around it, and the curves of the nearest gauges are blended."
        )
    elif len(content.verdicts) == 1 or content.atlas.model.coverage is None:
        reach = ""
    elif growth.blend:
        reach = (
            "Across a border the regions' curves are blended, by the shares of the nearest gauges."
        )
    else:
        reach = "Borders are hard: a point takes the curve of its own region."
    alone = (content.table("quantiles")["source"] == "at_site").any()
    return [
        source,
        reach,
        (
            "In a heterogeneous region each gauge has a curve fitted to its own record."
            if alone
            else ""
        ),
    ]


def _index(content: AtlasContent, settings: Settings) -> list[str]:
    models, predictors = content.leading("index_models"), content.terms
    if not len(models):
        return []
    model = models.iloc[0]
    on = (
        f"regressed on {listed(predictors)}"
        if predictors
        else "taken about its mean, with no predictor"
    )
    method = {
        "kriging": (
            f"The index was {on}, and its residual kriged, as one generalised least squares model "
            "in which each gauge has its own sampling error, shared in part with its neighbours."
        ),
        "regression": f"The index was {on}, by ordinary least squares.",
        "regression_kriging": (
            f"The index was {on}, by ordinary least squares, and the residual kriged by PyKrige."
        ),
    }[model["method"]]
    variogram = ""
    if model["method"] != "regression":
        how = (
            "averaging over those that the restricted likelihood and a prior allow"
            if model["method"] == "kriging"
            else "PyKrige's automatic fit"
        )
        shape = (
            f"{model['variogram']}, with a range of {model['range_km']:,.0f} km"
            if model["partial_sill"] > 0
            else "a pure nugget"
        )
        variogram = f"The variogram, by {how}, is {shape}."
    drift = (
        "The coefficients drift over the area; those shown are their means."
        if model.get("slope_variance", 0) > 0
        else ""
    )
    return [
        method,
        f"For {content.subject(content.fitted_duration)}: {model['equation']}.",
        variogram,
        drift,
    ]


def _durations(content: AtlasContent, settings: Settings) -> list[str]:
    own, adjustments = settings["durations"], content.atlas.model.adjustments
    if adjustments.ratios:
        source = (
            f"the “{own['ratios']}” table"
            if isinstance(own["ratios"], str)
            else "the study's own table"
        )
        curve = ", through a Kimijima curve fitted to them" if own["curve"] == "kimijima" else ""
        return [
            f"Only {content.subject(content.fitted_duration)} was analysed.",
            f"Other durations are its multiples by the depth ratios of {source}{curve}.",
        ]
    if len(adjustments.fitted_durations) == 1:
        return []
    return [
        (
            f"The {len(adjustments.fitted_durations)} durations share their regions. "
            "Each has its own growth curves and index."
        ),
        (
            f"Few gauges have {listed(map(adjustments.label, adjustments.derived_durations))}. There the "
            "index and the curves are those of the nearest duration that many have, moved as the "
            "recorders show, and the bounds count the error of that."
            if adjustments.derived_durations
            else ""
        ),
        (
            "These were smoothed across durations, and each region keeps one distribution for all."
            if own["smooth"] and adjustments.quantity.is_heavy_rainfall
            else ""
        ),
        (
            "Where depth still fell, or intensity rose, with duration, the values were adjusted."
            if adjustments.quantity.is_heavy_rainfall
            else ""
        ),
    ]


def _bounds(content: AtlasContent, settings: Settings) -> list[str]:
    index = (
        "the standard error of the index"
        if content.atlas.model.surfaces
        else "that of the gauge's mean"
    )
    if settings["growth"].get("curves"):
        growth = "the published error of the growth curve"
        curves = content.table("growth")
        if not (curves["upper"] > curves["lower"] * (1 + 1e-6)).any():
            return [
                "The 90% bounds hold only the error of the index: the growth curves came with none."
            ]
    else:
        correlated = " of correlated gauges" if content.atlas.has_table("correlation") else ""
        simulated = f"{settings['growth']['simulations']:,} simulated regions{correlated}"
        growth = f"the error of the growth curve, from {simulated} (seed {settings['seed']}),"
    return [
        f"The 90% bounds combine {growth} with {index}.",
        (
            "They count the link between the two, and the other distributions that fit the records."
            if not settings["growth"].get("curves") and not content.quantity.is_lower_tail
            else "The two count as independent errors of the logarithm."
        ),
    ]


def _validation(content: AtlasContent, settings: Settings) -> list[str]:
    scores = content.leading("validation")
    if not len(scores):
        return []
    schemes = {
        "leave_one_out": "With gauges held out one at a time",
        "spatial_blocks": "With spatial blocks held out",
    }
    ours = scores[scores["method"] == "georfa"]
    return [
        f"{schemes.get(row.scheme, row.scheme)}, each fold refitted {row.refitted}."
        for row in ours.itertuples()
    ]


def _climate(content: AtlasContent, settings: Settings) -> list[str]:
    if not len(rates := content.table("climate")):
        return []
    own, is_fitted = settings["climate"], rates["rate_percent"].notna().any()
    source = "the study's own series" if own["temperature"] else "NASA's GISTEMP"
    used = "the study's own"
    if own["rate_percent"] == "arr":
        used = "that of Australian Rainfall and Runoff 4.2"
    elif own["rate_percent"] == "fitted":
        used = f"{'the fitted one, pulled towards ' if is_fitted else ''}7 ± 4% a degree"
    return [
        f"Global warming is from {source}, smoothed.",
        "The logarithms of the maxima were regressed on it, with an error that counts the storms "
        "and decades that the gauges share."
        if is_fitted
        else "",
        f"The rate that is used is {used}.",
        f"Every maximum was brought to the climate of {own['year']} before the analysis."
        if own["year"]
        else "The design values take the climate as unchanging.",
    ]


def _grid(content: AtlasContent, settings: Settings) -> list[str]:
    grid, coverage = content.grid, content.atlas.model.coverage
    if grid is None or coverage is None:
        return []
    area = (
        "inside the boundary"
        if coverage.boundary is not None
        else f"within {coverage.reach_km:g} km of a gauge"
    )
    return [
        (
            f"The rasters have {grid.width:,} by {grid.height:,} cells of "
            f"{grid.resolution_km:.3g} km in {crs_name(grid)}."
        ),
        f"Each cell whose centre lies {area} holds the estimate at that centre.",
        *content.atlas.metadata["summary"].get("grid", ()),
    ]
