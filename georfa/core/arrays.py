"""The types of arrays, and checked conversions of plain arguments to them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from georfa.errors import InputError

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]
# Positions in another array or table.
Rows = NDArray[np.intp]

# The 95% point of the standard normal distribution: two-sided 90% bounds lie this far out.
NORMAL_95 = 1.6448536269514722


def as_numbers(values: Any, name: str) -> np.ndarray:
    """An array of floats, with NaN for masked or missing entries."""
    try:
        if isinstance(values, np.ma.MaskedArray):
            return np.ma.filled(values.astype(float), np.nan)
        if hasattr(values, "to_numpy"):
            return values.to_numpy(dtype=float, na_value=np.nan)
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold only numbers: {error}.") from None


def positive_numbers(values: Any, name: str) -> np.ndarray:
    """An array of finite floats above 0."""
    numbers = as_numbers(values, name)
    wrong = ~(np.isfinite(numbers) & (numbers > 0))
    if wrong.any():
        raise InputError(f"{name} must be above 0 and finite, not {numbers[wrong][0]:g}.")
    return numbers


def whole_number(value: Any, name: str, least: int, most: float = np.inf) -> int:
    """An integer within its range."""
    number = isinstance(value, int | float | np.integer | np.floating) and not isinstance(
        value, bool
    )
    if not (number and least <= value <= most and value % 1 == 0):
        span = f"from {least:,} to {most:,}" if most < np.inf else f"of {least:,} or more"
        raise InputError(f"{name} must be a whole number {span}, not {value!r}.")
    return int(value)
