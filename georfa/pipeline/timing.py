"""About how long a run will take, said before its long steps begin."""

import time

import numpy as np

from georfa.core.parallel import worker_count
from georfa.core.progress import LONG_SECONDS, about, announce
from georfa.pipeline.read import Inputs
from georfa.study import Study

# Seconds of one core, on the machine where `_pace` is 1.
_A_SIMULATED_VALUE = 25e-9
_A_GAUGE_AND_DURATION = 2e-3
_A_CELL_AND_FITTED_DURATION = 4e-6
_A_CELL_AND_COVARIATE = 2e-6
_A_CELL_AND_DESIGN_VALUE = 0.8e-6
_REPORT = 10.0
_PROBE = 0.0070
# Part of every run is on one core.
_SERIAL_SHARE = 0.2


def announce_time(study: Study, inputs: Inputs, *, report: bool) -> None:
    """Say how long the rest of a run will take, if that may be over a minute."""
    seconds = _work(study, inputs) + (_REPORT if report else 0)
    seconds *= _SERIAL_SHARE + (1 - _SERIAL_SHARE) / worker_count()
    # No machine is so slow that a short study needs the probe.
    if seconds > LONG_SECONDS / 5 and (seconds := seconds * _pace()) > 0.75 * LONG_SECONDS:
        announce(f"This run will take {about(seconds)} on this machine.")


def _work(study: Study, inputs: Inputs) -> float:
    sites, rules = inputs.gauges.usable(), inputs.rules
    years = sites["n"].sum() if "n" in sites and inputs.published_curves is None else 0
    seconds = _A_SIMULATED_VALUE * years * study.growth.simulations
    seconds += _A_GAUGE_AND_DURATION * len(sites)
    a_cell = _A_CELL_AND_FITTED_DURATION * len(rules.fitted_durations)
    a_cell += _A_CELL_AND_COVARIATE * len(study.covariates)
    a_cell += _A_CELL_AND_DESIGN_VALUE * len(rules.durations) * len(rules.return_periods)
    return float(seconds + a_cell * _covered_cells(inputs))


def _covered_cells(inputs: Inputs) -> float:
    if (grid := inputs.grid) is None or inputs.coverage is None:
        return 0.0
    left, bottom, right, top = grid.bounds
    lattice = np.meshgrid(np.linspace(left, right, 41)[1::2], np.linspace(bottom, top, 41)[1::2])
    return grid.cells * inputs.coverage.contains(*grid.to_lonlat(*lattice)).mean()


def _pace() -> float:
    """How many times as long this machine takes for a mix of Python and arithmetic."""
    values, times = np.linspace(0, 1, 50_000), []
    for _ in range(15):
        start = time.perf_counter()
        for _ in range(20):
            np.sqrt(values * values + values).sum()
        sum(number * number for number in range(100_000))
        times.append(time.perf_counter() - start)
    return min(times) / _PROBE
