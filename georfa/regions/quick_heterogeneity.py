"""H1 in a few milliseconds, for the hundreds of trial regions that refinement looks at.

Sample L-moments are linear in the quantile function. With fixed uniform samples and that function
taken as straight between nodes, the l1 and l2 of every sample are one matrix product. They give the
moments of a site's sample L-CV for any record length, and those give the mean and spread of V1 with
no region simulated.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, gammaln, logit

from georfa.core.arrays import Floats
from georfa.frequency.distributions import fit_many

_LENGTHS = np.array([4, 12, 30, 80])
_SAMPLES = 8000
# Evenly spaced in the logistic variate, so that both tails are resolved.
_STEP = 0.5
_NODES = np.arange(-7, 12.1, _STEP)


@cache
def _node_weights() -> NDArray[np.float32]:
    """Each node's weight in each sample's l1 and l2: nodes by (2, lengths, samples), flattened."""
    generator = np.random.default_rng(0)
    weights = np.empty((len(_NODES), 2, len(_LENGTHS), _SAMPLES), dtype=np.float32)
    for index, length in enumerate(_LENGTHS):
        # Evenly spread probabilities, dealt at random, hold the right number of rare storms.
        spread = (generator.permutation(_SAMPLES * length) + 0.5) / (_SAMPLES * length)
        variates = np.clip(
            logit(np.sort(spread.reshape(_SAMPLES, length))), _NODES[0], _NODES[-1] - 1e-9
        )
        below, share = np.divmod((variates - _NODES[0]) / _STEP, 1)
        cells = (below.astype(int) * _SAMPLES + np.arange(_SAMPLES)[:, None]).ravel()
        for order, by_rank in enumerate([np.ones(length), np.linspace(-1, 1, length)]):
            summed = np.bincount(cells, ((1 - share) * by_rank).ravel(), len(_NODES) * _SAMPLES)
            summed += np.bincount(
                cells + _SAMPLES, (share * by_rank).ravel(), len(_NODES) * _SAMPLES
            )
            weights[:, order, index] = summed.reshape(len(_NODES), _SAMPLES) / length
    return weights.reshape(len(_NODES), -1)


def quick_heterogeneity(n: Floats, ratios: Floats) -> float:
    """An estimate of H1 from record lengths and t, t3, t4 (a row a site).

    NaN where the method does not hold.

    H1 = (V1 - mean V1) / sd V1 (Hosking and Wallis 1997, section 4.3). V1² is taken as a gamma
    variable of shape a and mean m, so that the mean of V1 is √(m/a) Γ(a + 1/2) / Γ(a).
    """
    if len(n) < 2:
        return 0.0
    share = n / n.sum()
    regional = share @ ratios
    quantiles = fit_many("kap", [1, *regional]).quantile(expit(_NODES)).astype(np.float32)
    l1, l2 = (quantiles @ _node_weights()).reshape(2, len(_LENGTHS), _SAMPLES)
    if not (l1[1] > 0.05).all():
        return np.nan
    lcv = np.clip(l2 / np.maximum(l1, 0.05), 0, 2)
    means = lcv.mean(axis=1)
    squares = np.square(lcv - means[:, None])
    variances = squares.mean(axis=1)
    excess = np.square(squares).mean(axis=1) / variances**2 - 3

    def at_sites(values: Floats) -> Floats:
        return np.interp(np.log(n), np.log(_LENGTHS), values)

    variance, bias = (
        at_sites(variances * _LENGTHS) / n,
        at_sites((means - regional[0]) * _LENGTHS) / n,
    )
    # V1 squared is a quadratic form in the sites' independent L-CVs, with this diagonal.
    diagonal, scaled = share * (1 - share), share**2 * variance
    mean = diagonal @ variance + share @ (bias - share @ bias) ** 2
    spread = (diagonal * variance) ** 2 @ (2 + at_sites(excess)) + 2 * (
        scaled.sum() ** 2 - scaled @ scaled
    )
    # The root of a gamma variable with that mean and variance.
    shape = mean**2 / spread
    root_mean = np.sqrt(mean / shape) * np.exp(gammaln(shape + 0.5) - gammaln(shape))
    observed = np.sqrt(share @ (ratios[:, 0] - regional[0]) ** 2)
    return float((observed - root_mean) / np.sqrt(mean - root_mean**2))
