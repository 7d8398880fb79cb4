"""Sizes past which a request is refused before it takes memory. All lie well above real use."""

from georfa.errors import InputError

GRID_CELLS = 500_000_000
GAUGES = 200_000
SIMULATIONS = 1_000_000
UNPACKED_BYTES = 8 * 1024**3


def check_limit(count: float, limit: int, what: str, advice: str) -> None:
    """Refuse a count past its limit."""
    if count > limit:
        raise InputError(f"{count:,.0f} {what} is past the limit of {limit:,}. {advice}")
