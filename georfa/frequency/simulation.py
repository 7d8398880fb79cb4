"""L-moments of independent simulated records, and the blocks that all simulations come in.

Nearly all the time of the regional tests and error bounds is spent here. Values are single
precision, whose rounding is far below simulation error, and are worked on in pieces. Each block
of simulations has its own seed, so the number of workers changes nothing.
"""

import math
from functools import lru_cache
from itertools import pairwise

import numpy as np

from georfa.core.arrays import whole_number
from georfa.frequency.distributions import Distribution
from georfa.frequency.lmoments import unbiased_weights

SimulationBlock = tuple[int, np.random.SeedSequence]

# Smaller pieces would fit a nearer cache, but threads would then spend their time waiting for each
# other between one piece of arithmetic and the next.
VALUES_AT_ONCE = 400_000
_ONE_BLOCK = 300_000
_RANKS_AT_ONCE = 16
_LN_2 = math.log(2)


def equal_pieces(count: int, most: int) -> list[tuple[int, int]]:
    """Start and stop of the fewest equal pieces of at most `most`."""
    pieces = -(-count // max(most, 1))
    return list(pairwise(count * piece // pieces for piece in range(pieces + 1)))


def plan_simulations(
    simulations: int, values_each: int, most_values: int, seed: int, stream: int
) -> list[SimulationBlock]:
    """Split simulations into blocks of at most about `most_values`: (simulations, seed)
    for each.
    """
    total = simulations * values_each
    count = 1 if total < _ONE_BLOCK else min(2 * -(-total // (2 * most_values)), simulations)
    edges = np.arange(count + 1) * simulations // count
    seeds = np.random.SeedSequence(whole_number(seed, "seed", 0), spawn_key=(stream,)).spawn(count)
    return list(zip(np.diff(edges).tolist(), seeds, strict=True))


def _fill_uniform(bits: np.random.BitGenerator, values: np.ndarray, *, fine: bool) -> None:
    """Fill with uniform numbers strictly between 0 and 1, of 32 random bits each, or 16 where no
    tail rests on them.
    """
    kind, per_word = (np.uint32, 2) if fine else (np.uint16, 4)
    values[...] = (
        bits.random_raw(-(-values.size // per_word)).view(kind)[: values.size].reshape(values.shape)
    )
    values += 0.5
    values *= (1 - 2.0**-23) / 2.0 ** (64 // per_word)


@lru_cache(maxsize=512)
def _running_sums(size: int) -> list[tuple[int, int, np.ndarray]]:
    """Matrices that form the running sum of row j / (size - j), each carrying on from the row
    before its own.
    """
    pieces = []
    for start, stop in equal_pieces(size, _RANKS_AT_ONCE):
        steps = np.concatenate([[1] if start else [], 1 / (size - np.arange(start, stop))])
        pieces.append(
            (
                start,
                stop,
                (np.tri(stop - start, len(steps), int(start > 0)) * steps).astype(np.float32),
            )
        )
    return pieces


def _sorted_log_uniforms(
    bits: np.random.BitGenerator, size: int, factor: float, workspace: np.ndarray
) -> np.ndarray:
    """`factor` times log2 F of uniform samples (size x samples), largest first, with no sort.

    By Rényi (1953), the i-th largest of n has ln F = Σ ln U_j / (n - j), summed over j < i.
    """
    spacings, ordered = workspace.reshape(2, size, -1)
    # The first and the last spacing set the extremes of a sample.
    _fill_uniform(bits, spacings[:: size - 1], fine=True)
    _fill_uniform(bits, spacings[1:-1], fine=False)
    np.log2(spacings, out=spacings)
    for start, stop, matrix in _running_sums(size):
        scaled = matrix * np.float32(factor)
        if start:
            scaled[:, 0] = 1
            spacings[start - 1] = ordered[start - 1]
        np.matmul(scaled, spacings[max(start - 1, 0) : stop], out=ordered[start:stop])
    return ordered


def kappa_ratios(kappa: Distribution, sizes: np.ndarray, block: SimulationBlock) -> np.ndarray:
    """t, t3 and t4 (3 x sites x simulations) of independent kappa records of the given lengths."""
    simulations, seed = block
    bits = np.random.SFC64(seed)
    xi, alpha, k, h = kappa.parameters.values()
    k, h = (shape if abs(shape) > 1e-7 else 1e-7 for shape in (k, h))
    # x = location + scale * power, where the power is arranged to keep its digits at any k and h.
    scale = -alpha / k * max(h, 1) ** -k
    slight = abs(k) < 0.01
    power: np.ufunc = np.expm1 if slight else np.exp2
    exponent, location = k * _LN_2 if slight else k, xi + alpha / k + slight * scale
    ratios = np.empty((3, len(sizes), simulations), dtype=np.float32)
    # Fresh memory for each piece would cost as much in page faults as the arithmetic does.
    workspace = np.empty(2 * max(VALUES_AT_ONCE, sizes.max()), dtype=np.float32)
    for size in np.unique(sizes).tolist():
        rows = np.flatnonzero(sizes == size)
        weights = (scale * unbiased_weights(size, 4)[::-1].T).astype(np.float32, order="C")
        samples = len(rows) * simulations
        moments = np.empty((4, samples), dtype=np.float32)
        for start, stop in equal_pieces(samples, VALUES_AT_ONCE // size):
            values = _sorted_log_uniforms(
                bits, size, h * _LN_2, workspace[: 2 * size * (stop - start)]
            )
            np.expm1(values, out=values)
            values *= -1 / min(h, 1)
            np.log2(values, out=values)
            values *= exponent
            np.matmul(weights, power(values, out=values), out=moments[:, start:stop])
        moments[0] += location
        np.maximum(moments[1], 1e-7, out=moments[1])
        moments[2:] /= moments[1]
        moments[1] /= moments[0]
        ratios[:, rows] = moments[1:].reshape(3, len(rows), simulations)
    return ratios
