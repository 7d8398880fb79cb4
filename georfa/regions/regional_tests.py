"""Hosking and Wallis's tests of any group of gauges, at each duration.

The full tests are simulated once for each group. A quick estimate of H1 serves for trial regions.
"""

from collections.abc import Iterable, Mapping
from functools import cache, partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import expit, gammaln, logit, stdtr

from georfa.core.arrays import Floats, Rows
from georfa.core.gauge_tables import names_in, require_columns, site_columns, used_rows
from georfa.core.parallel import run_tasks
from georfa.errors import InputError, collect_warnings, name_some, warn
from georfa.frequency.assessment import (
    CRITICAL_Z,
    Assessment,
    assess_region,
    critical_discordancy,
    discordancy,
)
from georfa.frequency.distributions import fit_many
from georfa.frequency.sites import region_sites

DurationKey = int | None

_RATIOS = ["t", "t3", "t4"]
# The chance of calling two parts of one homogeneous region different, over all durations and ratios
# together.
_DIFFERENCE_LEVEL = 0.01


_LENGTHS = np.array([4, 12, 30, 80])
_SAMPLES = 8000
# Evenly spaced in the logistic variate, so that both tails are resolved.
_STEP = 0.5
_NODES = np.arange(-7, 12.1, _STEP)


def usable_sites(sites: pd.DataFrame) -> pd.DataFrame:
    """The rows of a site table that are in use, as a plain DataFrame with text ids."""
    sites = site_columns(sites)
    require_columns(sites, ("station",), "The site table")
    usable = pd.DataFrame(used_rows(sites)).astype({"station": str})
    if usable.empty:
        raise InputError("The site table has no usable site.")
    if "duration_min" in usable and (empty := usable["duration_min"].isna()).any():
        raise InputError(
            f"The site table has no duration_min for {name_some(usable['station'][empty])}. "
            "Fill it in."
        )
    return usable


def _assess(simulations: int, seed: int, sites: pd.DataFrame) -> Assessment:
    # An assessment records what it was simulated from, so the caller can say that once and not for
    # each trial.
    with collect_warnings():
        return assess_region(sites, simulations=simulations, seed=seed)


class RegionalTests:
    """The site table, lined up with `ids`.

    A group of gauges is an ascending array of positions in `ids`.
    """

    def __init__(self, ids: pd.Index, sites: pd.DataFrame, simulations: int, seed: int) -> None:
        has_columns = {"n", *_RATIOS} <= set(sites.columns)
        self.testable = has_columns and bool(sites[_RATIOS].notna().any(axis=None))
        self._task = partial(_assess, simulations, seed)
        self._assessments: dict[tuple[bytes, int], Assessment] = {}
        columns = ("station", "duration_min", "n", *_RATIOS, "t5")
        sites = sites[[name for name in columns if name in sites]]
        groups = list(sites.groupby("duration_min")) if "duration_min" in sites else [(None, sites)]
        self.durations = [None if duration is None else int(duration) for duration, _ in groups]
        self._tables = [table for _, table in groups]
        self._rows = np.full((len(groups), len(ids)), -1)
        self._values: list[Floats] = []
        for index, table in enumerate(self._tables):
            if (twice := table["station"].duplicated()).any():
                raise InputError(
                    f"The site table lists {name_some(table['station'][twice])} twice. "
                    "Keep one row each."
                )
            kept = region_sites(table).kept if self.testable else np.ones(len(table), dtype=bool)
            position = ids.get_indexer(table["station"])
            kept &= position >= 0
            self._rows[index, position[kept]] = np.flatnonzero(kept)
            if self.testable:
                self._values.append(table[["n", *_RATIOS]].to_numpy(dtype=float, na_value=np.nan))
        self.present = (self._rows >= 0).T
        """Gauges by durations: whether there is a record."""

    def _rows_at(self, members: Rows, index: int) -> Rows:
        rows = self._rows[index, members]
        return np.sort(rows[rows >= 0])

    def sites(self, members: Rows, index: int) -> pd.DataFrame:
        """A group's rows of the site table, at the duration with this index."""
        return self._tables[index].iloc[self._rows_at(members, index)]

    def assess(
        self, groups: list[Rows], description: str | None = None
    ) -> list[dict[DurationKey, Assessment]]:
        """The full tests of each group at each duration that it has.

        No group is simulated twice.
        """
        indices = [np.flatnonzero(self.present[members].any(axis=0)).tolist() for members in groups]
        due = {
            (members.tobytes(), index): self.sites(members, index)
            for members, found in zip(groups, indices, strict=True)
            for index in found
            if (members.tobytes(), index) not in self._assessments
        }
        if due:
            results = run_tasks(self._task, due.values(), description=description, distribute=True)
            self._assessments.update(zip(due, results, strict=True))
        return [
            {self.durations[index]: self._assessments[members.tobytes(), index] for index in found}
            for members, found in zip(groups, indices, strict=True)
        ]

    def heterogeneity(self, members: Rows, stop_at: float = np.inf) -> tuple[float, DurationKey]:
        """The highest H1 over the durations, or the first to reach `stop_at`, and its duration.

        It is the simulated value for a group that has been assessed, and otherwise the quick
        estimate.
        """
        worst: tuple[float, DurationKey] = (-np.inf, None)
        for index, duration in enumerate(self.durations):
            if known := self._assessments.get((members.tobytes(), index)):
                h1 = known.heterogeneity[0]
            else:
                values = self._values[index][self._rows_at(members, index)]
                h1 = quick_heterogeneity(values[:, 0], values[:, 1:])
                if np.isnan(h1):
                    h1 = self.assess([members])[0][duration].heterogeneity[0]
            worst = (h1, duration) if h1 > worst[0] else worst
            if h1 >= stop_at:
                break
        return worst

    def differ(self, first: Rows, second: Rows) -> bool:
        """Whether two groups differ in mean L-CV or L-skewness, by t tests on the scatter of their
        own gauges.

        H1 of the two together would miss it: it hardly feels a small group inside a large one, and
        ignores skewness.

        Student's t is the difference of the means over s √(1/N_1 + 1/N_2), where N is a group's
        station-years and s² = Σ n (ratio - group mean)² / (gauges - 2).
        """
        for index, values in enumerate(self._values):
            sides = [values[self._rows_at(members, index)] for members in (first, second)]
            freedom = sum(map(len, sides)) - 2
            if freedom < 2 or not all(map(len, sides)):
                continue
            means = [side[:, 0] @ side[:, 1:3] / side[:, 0].sum() for side in sides]
            scatter = sum(
                side[:, 0] @ (side[:, 1:3] - mean) ** 2
                for side, mean in zip(sides, means, strict=True)
            )
            error = np.sqrt(scatter / freedom * sum(1 / side[:, 0].sum() for side in sides)) + 1e-9
            p_value = 2 * stdtr(freedom, -np.abs(means[0] - means[1]) / error).min()
            if p_value < _DIFFERENCE_LEVEL / (2 * len(self._values)):
                return True
        return False

    def discordant(self, members: Rows) -> dict[str, float]:
        """The gauges whose D passes its critical value at some duration, each with its highest such
        D.
        """
        found: dict[str, float] = {}
        for index in np.flatnonzero(self.present[members].any(axis=0)).tolist():
            distances = discordancy(self.sites(members, index))
            critical = critical_discordancy(len(distances))
            for station, distance in distances[distances > critical].items():
                found[station] = max(distance, found.get(station, 0))
        return found


def compare_regions(
    sites: pd.DataFrame,
    candidates: Mapping[str, Iterable[str]] | pd.Series,
    *,
    simulations: int = 1000,
    seed: int = 1,
) -> pd.DataFrame:
    """D, H and Z of trial regions, side by side.

    Parameters
    ----------
    sites
        A row a site, with n, t, t3 and t4, as `site_lmoments` gives. Rows whose `used` is false are
        skipped.
    candidates
        Station ids by name, which may overlap; or a Series of region names by station.
    simulations
        How many regions to simulate.
    seed
        Fixes the random numbers.

    Returns
    -------
    DataFrame
        A row for each candidate and duration. discordant lists the gauges past the critical D, and
        accepted the distributions with |Z| within 1.64.

    References
    ----------
    Hosking, J. R. M. and Wallis, J. R. (1997). Regional Frequency Analysis: An Approach Based on
    L-Moments. Cambridge University Press.

    Examples
    --------
    >>> import pandas as pd
    >>> import georfa
    >>> sites = pd.DataFrame({"station": list("ABC"), "n": 40, "mean": [50, 60, 70]})
    >>> sites = sites.assign(t=[0.20, 0.21, 0.22], t3=[0.15, 0.20, 0.17], t4=0.15)
    >>> table = georfa.compare_regions(sites, {"all": ["A", "B", "C"], "west": ["A", "B"]})
    >>> table["station_years"].tolist()
    [120, 80]
    """
    sites = site_columns(sites)
    require_columns(sites, ("station", "n", "t", "t3", "t4"), "The site table")
    if isinstance(candidates, pd.Series):
        names = names_in(candidates)
        candidates = {name: candidates.index[names == name] for name in pd.unique(names) if name}
    if not isinstance(candidates, Mapping) or not candidates:
        raise InputError(
            'Give the candidates as names with their stations, such as {"east": ["A", "B", "C"]}.'
        )
    usable = usable_sites(sites)
    ids, known = pd.Index(usable["station"].unique()), set(sites["station"].astype(str))
    groups, unusable = [], set()
    for name, stations in candidates.items():
        listed = pd.Index([stations] if isinstance(stations, str) else list(stations))
        listed = listed.astype(str).unique()
        if unknown := [station for station in listed if station not in known]:
            raise InputError(
                f"The candidate '{name}' lists {name_some(unknown)}, "
                "which the site table does not have."
            )
        positions = ids.get_indexer(listed)
        if not (positions >= 0).any():
            raise InputError(f"The candidate '{name}' has no usable gauge. List its stations.")
        unusable.update(listed[positions < 0])
        groups.append(np.sort(positions[positions >= 0]).astype(np.int64))
    if unusable:
        warn(
            "gauges_left_out",
            "The candidates are compared without their unusable gauges: "
            f"{name_some(sorted(unusable))}.",
        )
    tests = RegionalTests(ids, usable, simulations, seed)
    rows = []
    for name, members, assessments in zip(candidates, groups, tests.assess(groups), strict=True):
        for duration, result in assessments.items():
            distances, fit = result.discordancy, result.goodness_of_fit
            years = tests.sites(members, tests.durations.index(duration))["n"].sum()
            accepted = [family for family in fit if abs(fit[family]) <= CRITICAL_Z]
            discordant = distances.index[distances > result.discordancy_critical]
            rows.append(
                {
                    "candidate": str(name),
                    **({} if duration is None else {"duration_min": duration}),
                    "n_stations": len(distances),
                    "station_years": int(years),
                    **dict(zip(("t", "t3", "t4"), result.regional_lmoments[1:4], strict=True)),
                    **dict(zip(("h1", "h2", "h3"), result.heterogeneity, strict=True)),
                    "homogeneity": result.homogeneity,
                    **{f"z_{family}": z for family, z in fit.items()},
                    "accepted": ", ".join(sorted(accepted, key=lambda family: abs(fit[family]))),
                    "discordant": ", ".join(discordant),
                    "simulated_from": result.simulated_from,
                }
            )
    return pd.DataFrame(rows)


@cache
def _node_weights() -> NDArray[np.float32]:
    """Each node's weight in each sample's l1 and l2: nodes by (2, lengths, samples), flattened."""
    generator, size = np.random.default_rng(0), len(_NODES) * _SAMPLES
    weights = np.empty((len(_NODES), 2, len(_LENGTHS), _SAMPLES), dtype=np.float32)
    for index, length in enumerate(_LENGTHS):
        # Evenly spread probabilities, dealt at random, hold the right number of rare storms.
        spread = (generator.permutation(_SAMPLES * length) + 0.5) / (_SAMPLES * length)
        variates = logit(np.sort(spread.reshape(_SAMPLES, length)))
        variates = np.clip(variates, _NODES[0], _NODES[-1] - 1e-9)
        below, share = np.divmod((variates - _NODES[0]) / _STEP, 1)
        cells = (below.astype(int) * _SAMPLES + np.arange(_SAMPLES)[:, None]).ravel()
        for order, by_rank in enumerate([np.ones(length), np.linspace(-1, 1, length)]):
            summed = np.bincount(cells, ((1 - share) * by_rank).ravel(), size)
            summed += np.bincount(cells + _SAMPLES, (share * by_rank).ravel(), size)
            weights[:, order, index] = summed.reshape(len(_NODES), _SAMPLES) / length
    return weights.reshape(len(_NODES), -1)


def quick_heterogeneity(n: Floats, ratios: Floats) -> float:
    """An estimate of H1 from record lengths and t, t3, t4 (a row a site).

    NaN where the method does not hold. It takes a few milliseconds, as the hundreds of trial
    regions of a refinement need. Sample L-moments are linear in the quantile function, so with
    fixed uniform samples, and that function taken as straight between nodes, the l1 and l2 of every
    sample are one matrix product. They give the moments of a site's sample L-CV for any record
    length, and those give the mean and spread of V1 with no region simulated.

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

    variance = at_sites(variances * _LENGTHS) / n
    bias = at_sites((means - regional[0]) * _LENGTHS) / n
    # V1 squared is a quadratic form in the sites' independent L-CVs, with this diagonal.
    diagonal, scaled = share * (1 - share), share**2 * variance
    mean = diagonal @ variance + share @ (bias - share @ bias) ** 2
    spread = (diagonal * variance) ** 2 @ (2 + at_sites(excess))
    spread += 2 * (scaled.sum() ** 2 - scaled @ scaled)
    # The root of a gamma variable with that mean and variance.
    shape = mean**2 / spread
    root_mean = np.sqrt(mean / shape) * np.exp(gammaln(shape + 0.5) - gammaln(shape))
    observed = np.sqrt(share @ (ratios[:, 0] - regional[0]) ** 2)
    return float((observed - root_mean) / np.sqrt(mean - root_mean**2))
