"""The climate that an atlas's values are of, and the way to any other level of global warming."""

from dataclasses import dataclass

import numpy as np

from georfa.core.arrays import Floats
from georfa.durations.warming_rates import Rates
from georfa.growth.field import widened


@dataclass(frozen=True)
class Climate:
    """Levels are in °C above 1850-1900."""

    records: float
    """The mean level of the years behind the index."""
    fitted: float
    """That of the index and curves: the records', or that of the year they were brought to."""
    level: float
    """That of the answers: the fitted one, unless a question asks for another."""
    rates: Rates

    @property
    def is_neutral(self) -> bool:
        return self.level == self.fitted == self.records

    def scale(self, values: Floats, minutes: list[int], sources: list[int]) -> Floats:
        """Values (durations by estimate and bounds, by anything) at the level asked for.

        Each duration's records are those of its `sources`, which differ under depth ratios. The
        rate's error counts over the whole way from the records, however much of it the fit went.

            ln(factor) = rate (level - records) - source's rate (fitted - records)
        """
        rates, errors = self.rates.at(minutes)
        way, gone = self.level - self.records, self.fitted - self.records
        shape = (-1,) + (1,) * (values.ndim - 2)
        factors = np.exp(rates * way - self.rates.at(sources)[0] * gone).reshape(shape)
        variance = (errors * way).reshape(shape) ** 2
        return widened(values.swapaxes(0, 1) * factors, variance, variance).swapaxes(0, 1)
