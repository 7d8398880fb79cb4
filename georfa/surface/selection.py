"""Choose the predictors, and the transform of each.

Kriging takes every predictor and lets the evidence weigh it. Plain least squares cannot, so it adds
them one at a time by leave-one-out error.
"""

from collections.abc import Sequence

import numpy as np

from georfa.errors import InputError
from georfa.method import parameters
from georfa.surface.likelihood import LeastSquares
from georfa.surface.regression import GaugeValues, independent, leave_one_out
from georfa.surface.settings import IndexSettings
from georfa.surface.terms import Term, design_matrix

_SELECTION_BLOCKS = 20


def candidate_terms(name: str, networks: Sequence[GaugeValues], form: str) -> list[Term]:
    """The ways in which a predictor may enter, the usual one first.

    There is none for a constant.
    """
    values = np.concatenate([gauges.columns[name] for gauges in networks])
    if np.ptp(values) <= 1e-7 * np.abs(values).max():
        return []
    low, mapped = values.min(), networks[0].mapped
    if form in ("linear", "log") or name in ("lon", "lat") or (low < 0 and form == "auto"):
        transforms = ["linear"]
    elif name in networks[0].distances:
        transforms = ["log1p"] if form == "power" else ["log1p", "sqrt", "linear"]
    elif form == "power" and low <= 0:
        raise InputError(
            f"A power law needs {name} above 0, but it is {low:g} at a gauge. "
            f'Use form = "auto", or leave {name} out.'
        )
    elif form == "power" or (low > 0 and not mapped):
        transforms = ["log"]
    elif low > 0 and values.max() <= parameters.LOG_SPAN * low:
        transforms = ["log", "sqrt", "linear"]
    else:
        transforms = ["linear", "sqrt", "log" if low > 0 else "log1p"]
    # A power law of area holds well outside the gauged range, where holding it level would be far
    # wrong.
    return [
        Term.spanning(name, transform, values, held=mapped or transform != "log")
        for transform in transforms
    ]


class _Scorer:
    """Leave-one-out scores of any terms, under the error covariance that was fitted with some
    terms.
    """

    def __init__(
        self, networks: Sequence[GaugeValues], terms: list[Term], settings: IndexSettings
    ) -> None:
        self.networks = networks
        self.samples = [gauges.sample(terms, settings) for gauges in networks]
        self.solved: list[LeastSquares] = []
        if settings.method == "kriging":
            constant = settings.model_copy(update={"varying_slopes": False})
            for gauges, sample in zip(networks, self.samples, strict=True):
                fitted = gauges.variogram(sample.thinned(_SELECTION_BLOCKS), constant)
                self.solved.append(sample.solve(*fitted))

    def __call__(self, terms: list[Term]) -> float:
        scores = []
        for place, (gauges, sample) in enumerate(zip(self.networks, self.samples, strict=True)):
            design = design_matrix(terms, gauges.columns, len(gauges))
            if len(design) < design.shape[1] + 2 or not independent(design):
                return np.inf
            columns = np.column_stack([design, sample.values])
            precision = (
                self.solved[place].precision(columns)
                if self.solved
                else (columns, np.ones(len(design)))
            )
            errors = leave_one_out(design, sample.values, *precision)[0]
            scores.append(len(errors) * np.log(np.mean(errors**2 * precision[1]) + 1e-24))
        return float(np.mean(scores))

    def best(
        self, before: list[Term], choices: list[Term], after: list[Term]
    ) -> tuple[float, Term]:
        scores = [
            self([*before, term, *after]) + (parameters.TRANSFORM_GAIN if place else 0)
            for place, term in enumerate(choices)
        ]
        return min(scores), choices[int(np.argmin(scores))]


def choose_terms(
    networks: Sequence[GaugeValues], names: Sequence[str], settings: IndexSettings, *, every: bool
) -> list[Term]:
    """Terms that all the networks (one a duration) share: for `every` name, or else for those that
    predict.
    """
    choices = {name: candidate_terms(name, networks, settings.form) for name in names}
    if (
        settings.method == "kriging"
        and settings.varying_slopes
        and min(map(len, networks)) >= parameters.VARYING_SLOPE_GAUGES
    ):
        # Spatially varying coefficients follow any bend in a logarithm, and a logarithm is the
        # safest to extrapolate.
        choices = {
            name: terms[:1] if terms and terms[0].transform in ("log", "log1p") else terms
            for name, terms in choices.items()
        }
    # Durations next to each other say much the same, so the shortest, the middle and the longest
    # decide.
    networks = [networks[place] for place in sorted({0, len(networks) // 2, len(networks) - 1})]
    fewest = min(map(len, networks))
    if settings.method == "kriging" and not every:
        names = [name for name in names if choices[name]]
    if every or settings.method == "kriging":
        for name in names:
            if not choices[name]:
                raise InputError(
                    f"{name} is the same at every gauge, so it predicts nothing. "
                    "Leave it out of predictors."
                )
        terms = [choices[name][0] for name in names]
        usable = all(independent(gauges.sample(terms, settings).design) for gauges in networks)
        if fewest >= len(terms) + 10 and usable and any(len(choices[name]) > 1 for name in names):
            scorer = _Scorer(networks, terms, settings)
            for place, name in enumerate(names):
                terms[place] = scorer.best(terms[:place], choices[name], terms[place + 1 :])[1]
        return terms if every else _without_negligible(terms, networks, settings)
    terms = []
    choices = {name: options for name, options in choices.items() if options}
    while choices and (len(terms) + 1) * parameters.GAUGES_PER_PREDICTOR <= fewest:
        scorer = _Scorer(networks, terms, settings)
        score, term = min(
            (scorer.best(terms, options, []) for options in choices.values()),
            key=lambda pair: pair[0],
        )
        if score > scorer(terms) - parameters.PREDICTOR_GAIN:
            break
        terms.append(term)
        del choices[term.name]
    return terms


def _without_negligible(
    terms: list[Term], networks: Sequence[GaugeValues], settings: IndexSettings
) -> list[Term]:
    """The terms that can move the index at some duration. Leaving out the others changes no map."""
    if not terms:
        return terms
    effects = []
    for gauges in networks:
        sample = gauges.sample(terms, settings)
        variogram, slopes = gauges.variogram(sample.thinned(_SELECTION_BLOCKS), settings)
        solved = sample.solve(variogram, slopes)
        variation = (
            slopes
            * variogram.partial_sill
            * (1 - variogram.correlation(parameters.VARYING_SLOPE_KM))
        )
        squares = solved.coefficients**2 + np.diag(solved.covariance) + variation
        effects.append(np.sqrt(squares[1:]) / gauges.scale(settings))
    return [
        term
        for term, effect in zip(terms, np.max(effects, axis=0), strict=True)
        if effect >= parameters.NEGLIGIBLE_EFFECT
    ]
