"""The coefficients of an IDF equation for each place of an estimate table."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from georfa.core.periods import aep_percent, period_headings, to_partial_duration
from georfa.core.text import distinct_notes
from georfa.core.units import Quantity, find_unit
from georfa.durations.equations import EQUATIONS, PARTIAL_DURATION_FORMULA, fit_equation
from georfa.errors import InputError, suggest
from georfa.model.estimates import by_place

_POOR_FIT = 0.1


def equation_table(
    estimates: pd.DataFrame, name: str, quantity: Quantity, partial_duration: bool
) -> pd.DataFrame:
    """A row for each place and return period."""
    name = str(name).lower()
    if name not in EQUATIONS:
        raise InputError(f"Unknown equation '{name}'. {suggest(name, EQUATIONS)}")
    if not quantity.is_heavy_rainfall or estimates["duration_min"].nunique() < 3:
        raise InputError(
            "An IDF equation needs rainfall maxima at three durations or more. "
            'For daily rainfall, set ratios under [durations], such as ratios = "wmo".'
        )
    if name == "koutsoyiannis" and estimates["return_period"].nunique() < 3:
        raise InputError("Koutsoyiannis's equation needs three return periods or more.")
    tables = [_of_place(rows, name, partial_duration) for rows in by_place(estimates)]
    table = pd.concat(tables, ignore_index=True)
    return table[max(tables, key=lambda each: each.shape[1]).columns]


def coefficient_cells(
    rows: pd.DataFrame, label: Callable[[int], str]
) -> tuple[str, list[list[str]]]:
    """One place's equation for reading: a caption, and a table with a column a return period."""
    first = rows.iloc[0]
    if pd.isna(first.get("worst_misfit")):
        return "There are too few values for an equation.", []
    span = " to ".join(label(int(first[end])) for end in ("shortest_min", "longest_min"))
    caption = f"{first['equation'].capitalize()}, for {span}: {first['formula']}; {first['units']}"
    names = rows.columns[rows.columns.get_loc("units") + 1 : rows.columns.get_loc("shortest_min")]
    return caption, [
        ["", *period_headings(rows, "{:g} yr")],
        # A coefficient held at its bound of 0 is found as a tiny number.
        *([name, *(f"{round(value, 8):.5g}" for value in rows[name])] for name in names),
        ["Worst misfit", *(f"{misfit:.1%}" for misfit in rows["worst_misfit"])],
    ]


def _of_place(rows: pd.DataFrame, name: str, partial_duration: bool) -> pd.DataFrame:
    first, unit = rows.iloc[0], find_unit(rows["unit"].iloc[0])
    assert unit is not None
    values = rows.pivot(index="duration_min", columns="return_period", values="estimate").dropna()
    minutes, periods = values.index.to_numpy(dtype=float), values.columns.to_numpy()
    notes = [distinct_notes(texts) for _, texts in rows.groupby("return_period")["warning"]]
    formula = EQUATIONS[name].formula
    if partial_duration and name == "koutsoyiannis":
        formula = PARTIAL_DURATION_FORMULA
    fit = {}
    if len(minutes) >= 3:
        given = values.to_numpy() * (1 if unit.per_hour else 60 / minutes[:, None])
        events = periods if partial_duration else to_partial_duration(periods)
        coefficients, fitted = fit_equation(name, minutes, events.astype(float), given)
        errors = np.abs(fitted / given - 1)
        fit = coefficients | {
            "shortest_min": values.index[0],
            "longest_min": values.index[-1],
            "worst_misfit": errors.max(axis=0),
            "worst_duration_min": values.index[errors.argmax(axis=0)],
        }
        for period in np.flatnonzero(errors.max(axis=0) > _POOR_FIT):
            notes[period].append(
                f"the equation is over {_POOR_FIT:.0%} out: try another, or fewer durations"
            )
    return pd.DataFrame(
        {
            **first[["site", "lon", "lat"]],
            "return_period": periods,
            **({"aep_percent": aep_percent(periods)} if "aep_percent" in rows else {}),
            "equation": name,
            "formula": formula,
            "units": f"i in {unit.as_intensity().name}, t in minutes, T in years",
            **fit,
            "warning": ["; ".join(texts) for texts in notes],
            **({"basis": "; ".join(distinct_notes(rows["basis"]))} if "basis" in rows else {}),
            **first.filter(["area_km2"]),
        }
    )
