"""Time the regional tests and error bounds beside the R package lmomRFA: python
benchmarks/regional.py

Both sides get the same made-up region and the same number of simulations, and are timed after
start-up. georfa runs on its default path, with every core; lmomRFA uses one.
"""

import os
import platform
import shutil
import subprocess
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd

from georfa.core.parallel import run_tasks, use_workers
from georfa.errors import collect_warnings
from georfa.frequency.accuracy import simulate_accuracy
from georfa.frequency.assessment import assess_region, fit_growth_curve
from georfa.frequency.distributions import fit_distribution
from georfa.frequency.sites import site_lmoments

SIMULATIONS, ROUNDS = 10_000, 3
CORRELATION = 0.64
RETURN_PERIODS = [2, 5, 10, 20, 50, 100, 200]

# Prints the best time in seconds, then a result to set beside ours: H1, or the RMSE of the 100-year
# growth factor.
R_SCRIPT = f"""
suppressMessages(library(lmomRFA))
arguments <- commandArgs(TRUE)
sites <- as.regdata(read.csv(arguments[1]))
set.seed(1)
if (arguments[2] == "tests") {{
  seconds <- Inf
  for (run in 1:5) seconds <- min(seconds,
    system.time(result <- regtst(sites, nsim = {SIMULATIONS}))[["elapsed"]])
  cat(seconds, result$H[1])
}} else {{
  fit <- regfit(sites, arguments[2])
  f <- 1 - 1 / c({", ".join(map(str, RETURN_PERIODS))})
  seconds <- system.time(result <- regsimq(
    fit$qfunc, cor = {CORRELATION}, nrec = sites$n, nrep = {SIMULATIONS}, fit = arguments[2], f = f
  ))[["elapsed"]]
  cat(seconds, regquantbounds(result, fit)$RMSE[{RETURN_PERIODS.index(100) + 1}])
}}
"""


def made_up_region(sizes, seed=1):
    random = np.random.default_rng(seed)
    law = fit_distribution("gev", [50, 10, 0.18])
    stations = np.repeat([f"s{number}" for number in range(len(sizes))], sizes)
    return site_lmoments(
        pd.DataFrame({"station": stations, "value": law.quantile(random.random(len(stations)))})
    )


def best_time(work, runs):
    """The least time of several runs, and the result."""
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def peer_version():
    """The version of lmomRFA that Rscript loads, or None."""
    if not shutil.which("Rscript"):
        return None
    code = "suppressMessages(library(lmomRFA)); cat(format(packageVersion('lmomRFA')))"
    run = subprocess.run(["Rscript", "-e", code], capture_output=True, text=True)
    return run.stdout.strip() if run.returncode == 0 else None


def time_peer(sites, task):
    with tempfile.TemporaryDirectory() as folder:
        table, script = Path(folder, "sites.csv"), Path(folder, "peer.R")
        header = ["name", "n", "mean", "t", "t_3", "t_4", "t_5"]
        sites[["station", "n", "mean", "t", "t3", "t4", "t5"]].to_csv(
            table, index=False, header=header
        )
        script.write_text(R_SCRIPT)
        run = subprocess.run(
            ["Rscript", script, table, task], stdout=subprocess.PIPE, text=True, check=True
        )
    return tuple(map(float, run.stdout.split()))


def beside_the_peer():
    sites = made_up_region(np.linspace(50, 98, 19).round().astype(int))
    version = peer_version()
    print(f"\n{len(sites)} sites, {sites['n'].sum():,} station-years, {SIMULATIONS:,} simulations")
    print(
        f"Peer: lmomRFA {version}"
        if version
        else "Rscript cannot load lmomRFA here, so there are no ratios."
    )

    def bounds(name):
        curve = fit_growth_curve(sites, name)
        accuracy = simulate_accuracy(
            curve, sites, RETURN_PERIODS, correlation=CORRELATION, simulations=SIMULATIONS
        )
        return accuracy.growth["rmse"][RETURN_PERIODS.index(100)]

    cases = [
        (
            "assess_region",
            "tests",
            20,
            "H1",
            lambda: assess_region(sites, simulations=SIMULATIONS).heterogeneity[0],
        ),
        ("simulate_accuracy, GEV", "gev", 80, "100-year RMSE", lambda: bounds("gev")),
        ("simulate_accuracy, PE3", "pe3", 30, "100-year RMSE", lambda: bounds("pe3")),
    ]
    for label, task, target, quantity, work in cases:
        ours, theirs = [], []
        # In turns, so that both sides meet the same machine.
        for _ in range(ROUNDS):
            ours.append(best_time(work, 5))
            theirs += [time_peer(sites, task)] if version else []
        seconds, value = min(ours)
        with use_workers(1):
            alone, _ = best_time(work, 5)
        print(f"{label}: {seconds:.3f} s ({alone:.3f} s on one thread); {quantity} {value:.3f}")
        if version:
            peer_seconds, peer_value = min(theirs)
            ratio = peer_seconds / seconds
            print(
                f"    lmomRFA {peer_seconds:.2f} s; {quantity} {peer_value:.3f}. "
                f"Ratio {ratio:.1f} ({peer_seconds / alone:.1f} on one thread), target {target}: "
                f"{'met' if ratio >= target else 'MISSED'}"
            )


def analyse(sites):
    """All that a run asks of one region: the tests, then bounds with a correlation matrix and the
    observed H1.
    """
    place = np.arange(len(sites))
    correlation = 0.6 * np.exp(-np.abs(place[:, None] - place) / 10) + 0.4 * np.eye(len(sites))
    tests, curve = assess_region(sites), fit_growth_curve(sites, "gev")
    simulate_accuracy(curve, sites, RETURN_PERIODS, correlation=correlation, heterogeneity=tests)


def at_scale():
    print(
        "\nTests and bounds together, 1,000 simulations each, "
        "with a correlation matrix and the observed H1"
    )
    large = made_up_region([100] * 500)
    seconds, _ = best_time(lambda: analyse(large), 2)
    tracemalloc.start()
    analyse(large)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print(
        f"One region of 500 sites with 100 years: {seconds:.2f} s, "
        f"{peak / 1e6:.0f} MB allocated at the peak"
    )

    random = np.random.default_rng(1)
    regions = [made_up_region(random.integers(15, 100, 18), seed) for seed in range(500)]
    seconds, _ = best_time(lambda: list(run_tasks(analyse, regions)), 1)
    print(f"500 regions of 18 sites with 15 to 99 years: {seconds:.1f} s")


if __name__ == "__main__":
    print(f"{platform.platform()}, {os.cpu_count()} cores, numpy {np.__version__}")
    if hasattr(os, "getloadavg"):
        print(f"Load before the start: {os.getloadavg()[0]:.1f} (the ratios need an idle machine)")
    with collect_warnings():
        beside_the_peer()
        with use_workers():
            at_scale()
