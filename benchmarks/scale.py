"""Whole commands, timed from outside.

Run: python benchmarks/scale.py [steps] [estimate] [cells] [gauges]

The first two need the real networks in GEORFA_SHARED; "cells" and "gauges" use simulated ones.
Peak memory comes from the operating system, so this runs on Linux and macOS only.
"""

import compileall
import os
import resource
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from real_networks import NETWORKS

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import networks

ROOT = Path(__file__).resolve().parents[1]
GEORFA = [sys.executable, "-m", "georfa"]
AUSTRALIA = """
[stations]
path = "{0}/stations.csv"
[series]
path = "{0}/maxima.csv.gz"
units = "mm"
duration = "1d"
[covariates]
map_mm = "{0}/map.tif"
coast_km = {{ distance_to = "{0}/coastline.geojson" }}
[index]
predictors = ["map_mm", "coast_km"]
[grid]
boundary = "{0}/boundary.geojson"
resolution_km = 2
"""


def watch_memory(pid, peaks):
    """Each tenth of a second: a process's memory, and what its helpers do not share with it."""
    with suppress(psutil.Error):
        process = psutil.Process(pid)
        while True:
            helpers = [helper.memory_info() for helper in process.children()]
            own = sum(each.rss - getattr(each, "shared", 0) for each in helpers)
            peaks.append(process.memory_info().rss + own)
            time.sleep(0.1)


def measure(*command, cwd=None):
    """Seconds, and peak GB of a process with its helpers."""
    with tempfile.TemporaryFile("w+") as log:
        start, peaks = time.perf_counter(), []
        process = subprocess.Popen(list(map(str, command)), stdout=log, stderr=log, cwd=cwd)
        threading.Thread(target=watch_memory, args=(process.pid, peaks), daemon=True).start()
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - start, status
        log.seek(0)
        if status:
            sys.exit(log.read())
    # A new process starts with the peak of the one that started it.
    if usage.ru_maxrss > resource.getrusage(resource.RUSAGE_SELF).ru_maxrss:
        peaks.append(usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
    return seconds, max(peaks, default=0) / 1e9


def australia_command(folder):
    (folder / "australia.toml").write_text(
        AUSTRALIA.format((NETWORKS / "australia").resolve().as_posix())
    )
    return [*GEORFA, "run", folder / "australia.toml", "--no-report"]


def step_times(command):
    """Seconds by step, from the moments at which a run announces them."""
    seconds, current, since = Counter(), "Starting", time.perf_counter()
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as process:
        for line in process.stderr:
            if line.endswith(" ...\n"):
                seconds[current] += time.perf_counter() - since
                current, since = line.removesuffix(" ...\n"), time.perf_counter()
    seconds[current] += time.perf_counter() - since
    return seconds


def steps(folder):
    """Where the time goes. With one worker no steps overlap."""
    colorado = [*GEORFA, "run", ROOT / "examples/colorado/study.toml", "--out", folder / "colorado"]
    commands = {"Colorado": colorado, "Australia": australia_command(folder)}
    alone = {name: step_times([*each, "--workers", "1"]) for name, each in commands.items()}
    table = pd.DataFrame(alone).fillna(0)
    table.loc["In all, on one core"] = table.sum()
    for name, command in commands.items():
        used, seconds = sum(os.times()[2:4]), measure(*command)[0]
        table.loc[f"On {os.cpu_count()} cores", name] = seconds
        table.loc["Cores busy", name] = (sum(os.times()[2:4]) - used) / seconds
    print(table.round(2).to_string())
    # No simulation can avoid drawing and sorting its values.
    random, start = np.random.default_rng(1), time.perf_counter()
    for _ in range(100):
        random.standard_normal((4000, 50), dtype=np.float32).sort(axis=1)
    values = 1000 * pd.read_csv(folder / "atlas/tables/stations.csv").query("used")["n"].sum()
    floor = (time.perf_counter() - start) / 2e7 * values
    print(
        f"Drawing and sorting the {values:,} values of the error bounds would take {floor:.1f} s "
        "on one core"
    )


def estimate(folder):
    if not (folder / "atlas").exists():
        measure(*australia_command(folder))
    gauges = pd.read_csv(folder / "atlas/tables/stations.csv").sample(
        100_000, replace=True, random_state=1
    )
    places = gauges[["lon", "lat"]] + np.random.default_rng(1).normal(0, 0.1, (len(gauges), 2))
    places.round(5).assign(site=np.arange(len(places))).to_csv(folder / "points.csv", index=False)
    ask = [*GEORFA, "estimate", folder / "atlas"]
    # In turns, so that both sides meet the same machine.
    pairs = [
        (
            measure(sys.executable, "-c", "import geopandas, rasterio")[0],
            measure(*ask, "--lon", 151.19, "--lat", -33.91)[0],
        )
        for _ in range(9)
    ]
    imports, one = np.median(pairs, axis=0)
    batch = np.median(
        [
            measure(*ask, "--points", folder / "points.csv", "--out", folder / "out.csv")[0]
            for _ in range(3)
        ]
    )
    print(
        f"One point in Australia: {one:.2f} s, "
        f"{one / imports:.2f} times the imports' {imports:.2f} s"
    )
    print(f"100,000 points: {batch:.1f} s, {batch / one:.1f} times one point")


def simulated_run(folder, count, span, extra):
    stations, maxima = networks.simulate(count=count, years=25, span=span, centre=(10.0, 20.0))
    study = networks.write_study(
        folder, stations, maxima, f'{extra}\n[index]\npredictors = ["map_mm"]'
    )
    return measure(*GEORFA, "run", study, "--no-report")


def compare(what, small, large):
    times, memory = np.divide(large, small)
    print(
        f"{what}: {small[0]:.0f} s, {small[1]:.2f} GB to {large[0]:.0f} s, {large[1]:.2f} GB.",
        end=" ",
    )
    print(f"Time {times:.1f} times, memory {memory:.2f} times")


def cells(folder):
    runs = [
        simulated_run(folder / f"cells_{km}", 500, 4.5, f"[grid]\nresolution_km = {km}")
        for km in (0.9, 0.9 / 10**0.5)
    ]
    compare("500 gauges, one to ten million cells", *runs)


def gauges(folder):
    runs = [
        simulated_run(folder / f"gauges_{count}", count, 0.07 * count**0.5, "grid = false")
        for count in (5000, 50_000)
    ]
    compare("5,000 to 50,000 gauges, no grid", *runs)


if __name__ == "__main__":
    # pip compiles what it installs, the peers included, but not an editable checkout.
    compileall.compile_dir(Path(__file__).parents[1] / "georfa", quiet=1)
    parts = {part.__name__: part for part in (steps, estimate, cells, gauges)}
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or parts:
            if name in ("steps", "estimate") and not NETWORKS.is_dir():
                print(f"'{name}' needs the real networks. Set GEORFA_SHARED to their folder.")
            else:
                parts[name](Path(scratch))
