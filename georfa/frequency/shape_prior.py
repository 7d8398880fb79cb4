"""What is known of a growth curve's shape before any record is seen.

Martins and Stedinger (2000) give the GEV's k the prior Beta(6, 9) on -0.5 to 0.5, whose mean is
-0.10 and standard deviation 0.122. Here it is restated for L-skewness, so that it serves any family
of three parameters.
"""

from georfa.core.arrays import Floats
from georfa.method import parameters


def record_weight(years: float) -> float:
    """The share of the shape that comes from this many independent years, and not from the prior.

    Equation 12a.

    >>> round(record_weight(30), 2)
    0.4
    """
    return parameters.PRIOR_T3_SD**2 / (parameters.PRIOR_T3_SD**2 + parameters.T3_VARIANCE / years)


def shrink_to_prior(t3: Floats, weight: Floats | float) -> Floats:
    """L-skewness, drawn towards the prior. Equation 12b."""
    return weight * t3 + (1 - weight) * parameters.PRIOR_T3
