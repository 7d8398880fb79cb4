"""An atlas's model at another level of global warming."""

from dataclasses import replace

import numpy as np

from georfa.climate.scaling import Climate, Rates
from georfa.errors import InputError
from georfa.model.quantile_model import QuantileModel
from georfa.model.stored import StoredAtlas
from georfa.readers.temperature import shipped_temperature


def warmed(atlas: StoredAtlas, model: QuantileModel, warming: float | None) -> QuantileModel:
    """The atlas's `model`, with its answers at `warming` °C above 1850-1900."""
    if warming is None:
        return model
    adjustments = model.adjustments
    if not adjustments.quantity.is_heavy_rainfall:
        raise InputError(
            f"warming scales rainfall maxima, and this atlas is of {adjustments.quantity.name}, "
            "which follows no such rule."
        )
    if (
        isinstance(warming, bool)
        or not isinstance(warming, int | float | np.number)
        or not -1 <= warming <= 8
    ):
        raise InputError(
            f"warming is in °C above 1850-1900, from -1 to 8, such as 2.5; not {warming!r}. "
            "docs/climate.md has the level of each scenario and year."
        )
    climate = replace(adjustments.climate or _climate_of_tables(atlas), level=float(warming))
    phrase = (
        f"scaled from {climate.fitted:g} to {warming:g} °C of global warming at "
        f"{climate.rates.in_words(adjustments.durations)}, whose error is in the bounds"
    )
    return replace(
        model, adjustments=replace(adjustments, climate=climate, basis=(*adjustments.basis, phrase))
    )


def _climate_of_tables(atlas: StoredAtlas) -> Climate:
    """For format 1, whose means are each of the gauge's own years: at 7% a degree."""
    if atlas.metadata["format_version"] > 1 or not atlas.has_table("extremes"):
        raise InputError(
            "The warming of this atlas's years is not known, so there is none to scale from. Run "
            "its study again: with years = [first, last] under [lmoments], if it has no series."
        )
    extremes = atlas.table("extremes")
    extremes["warming"] = shipped_temperature().at(extremes["year"])
    level = round(float(extremes.groupby("station")["warming"].mean().mean()), 2)
    return Climate(level, level, level, Rates.stated({1440: 7.0}))
