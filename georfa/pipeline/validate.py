"""Validate: the records' assumptions, and the model at gauges that it was not given."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from georfa.core.progress import step
from georfa.errors import ModelWarning, warn
from georfa.growth.validation import validate_quantiles
from georfa.model.adjustments import Adjustments
from georfa.pipeline.gauges import Gauges
from georfa.pipeline.growth import Growth
from georfa.pipeline.index import Index
from georfa.pipeline.means import Means
from georfa.pipeline.provenance import Findings
from georfa.pipeline.read import Inputs
from georfa.pipeline.regions import Grouping
from georfa.series.screening import screen_series
from georfa.series.spatial import spatial_checks
from georfa.study import Study
from georfa.surface.validation import SCORE_COLUMNS, poor_validation, validate_index


def screen_records(gauges: Gauges) -> Findings:
    """Test every usable series. No gauge is removed, and site statistics have no series to test."""
    extremes = gauges.extremes_of(gauges.sites[gauges.sites["used"]])
    if extremes is None:
        return Findings()
    with step("Screening the series"):
        screening = screen_series(extremes)
    tables = {"screening": screening.stations, "screening_network": screening.network}
    return Findings(tables, {"screening": screening.summary})


def spatial_check(study: Study, grouping: Grouping, index: Index) -> Callable[[], Findings]:
    """The search for spatial pattern, as a job that carries only what it needs."""
    if index.fit is None or "spatial_pattern" not in grouping.plan.validation:
        return Findings
    residuals = index.fit.tables["index_residuals"][["station", "duration_min", "residual"]]
    sites = grouping.sites.merge(residuals, how="left")
    return partial(_check_space, sites, grouping.extremes, study.seed)


def _check_space(sites: pd.DataFrame, extremes: pd.DataFrame | None, seed: int) -> Findings:
    with step("Checking spatial structure"):
        return Findings(spatial_checks(sites, extremes, seed=seed))


def validate_surfaces(
    study: Study, grouping: Grouping, means: Means, index: Index
) -> dict[str, pd.DataFrame]:
    """Score the index at held-out gauges. Empty with no map."""
    if index.fit is None or "index" not in grouping.plan.validation:
        return {}
    return validate_index(
        means.sites,
        index.covariates,
        study.index,
        index.fit,
        derived=index.derived,
        seed=study.seed,
    )


def validate_model(
    study: Study,
    inputs: Inputs,
    grouping: Grouping,
    growth: Growth,
    tables: dict[str, pd.DataFrame],
) -> Findings:
    """Add the quantiles' scores to the `tables` of `validate_surfaces`, and judge them."""
    if not tables:
        return Findings({"validation": pd.DataFrame(columns=SCORE_COLUMNS)})
    sites, extremes, pooling = grouping.sites, grouping.extremes, growth.fit.pooling
    if "quantiles" in grouping.plan.validation:
        assert extremes is not None and pooling is not None
        points = tables["validation_points"].merge(sites[["station", "duration_min"]])
        with step("Validating the quantiles"):
            scores = validate_quantiles(sites, extremes, points, pooling, seed=study.seed)
        if len(scores):
            tables = tables | {"quantile_validation": scores}
    for text in poor_validation(tables["validation_points"]):
        message = f"Poor validation: {text}. Take the map between the gauges as uncertain."
        warn("poor_validation", message, ModelWarning, short=text, scope="index")
    return Findings(tables, {"validation": _summary(inputs.adjustments, tables)})


def _summary(adjustments: Adjustments, tables: dict[str, pd.DataFrame]) -> list[str]:
    """The leave-one-out scores of the shortest and the longest duration."""
    sentences = []
    index = tables["validation"].query("scheme == 'leave_one_out'")
    quantiles = tables.get("quantile_validation")
    for minutes in dict.fromkeys(
        [adjustments.fitted_durations[0], adjustments.fitted_durations[-1]]
    ):
        scores = index[index["duration_min"] == minutes].set_index("method")
        if "georfa" not in scores.index:
            continue
        ours = scores.loc["georfa"]
        sentences.append(
            f"{adjustments.label(minutes)}, each gauge left out: the index has a median error of "
            f"{ours['median_relative_error']:.1%}, "
            f"and its 90% bounds hold {ours['coverage']:.0%} of the gauge means."
        )
        if quantiles is not None:
            rows = quantiles.query("scheme == 'leave_one_out' and duration_min == @minutes")
            rates = [
                f"the {row.return_period:g}-year estimate in {row.exceedance_rate:.1%}"
                for row in rows.itertuples()
            ]
            verb = "falls below" if adjustments.quantity.is_lower_tail else "exceeds"
            sentences += (
                [f"The gauge's own record {verb} {' and '.join(rates)} of years."] if rates else []
            )
    return sentences
