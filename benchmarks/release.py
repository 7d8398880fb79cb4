"""Whole runs, alone or beside those of another commit.

Run: python benchmarks/release.py [colorado] [australia] [gauge] [--beside COMMIT]

The other commit is taken from git, and runs on the same libraries. The two sides run in turns, and
each pair gives a ratio. Australia needs the real networks in GEORFA_SHARED.
"""

import argparse
import compileall
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
from real_networks import NETWORKS
from scale import GEORFA, australia_command, measure

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import networks

ROOT = Path(__file__).resolve().parents[1]
# The libraries that a run with a report needs, and those that an estimate is set beside.
IMPORTS = "import geopandas, rasterio, scipy.stats, matplotlib.figure", "import geopandas, rasterio"


def source_of(commit, folder):
    """Python takes the package in its working folder."""
    if not (source := folder / "source").exists():
        packed = subprocess.check_output(["git", "archive", commit, "georfa"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
            archive.extractall(source, filter="data")
        compileall.compile_dir(source, quiet=1)
    return source


def in_turns(commands, rounds):
    """Seconds, GB and processor seconds, as rounds by (command, folder)."""

    def once(command, cwd):
        used = sum(os.times()[2:4])
        return *measure(*command, cwd=cwd), sum(os.times()[2:4]) - used

    return np.array([[once(*each) for each in commands] for _ in range(rounds)])


def whole_run(name, command, folder, rounds, beside):
    sources = [ROOT, *([source_of(beside, folder)] if beside else [])]
    commands = [
        ([*command, "--out", folder / f"{name}_{side}"], source)
        for side, source in enumerate(sources)
    ]
    runs = in_turns(commands, rounds)
    for column, unit in enumerate(["s", "GB", "s of processor time"]):
        line = f"{name}: {np.median(runs[:, 0, column]):.2f} {unit}"
        if beside:
            ratios = runs[:, 0, column] / runs[:, 1, column]
            line += (
                f", {np.median(ratios):.2f} times that of {beside} "
                f"({ratios.min():.2f} to {ratios.max():.2f} in {rounds} pairs)"
            )
        print(line)


def colorado(folder, beside):
    command = [*GEORFA, "run", ROOT / "examples/colorado/study.toml"]
    whole_run("Colorado", command, folder, 5, beside)


def australia(folder, beside):
    if not NETWORKS.is_dir():
        sys.exit("Australia needs the real networks. Set GEORFA_SHARED to their folder.")
    whole_run("Australia", australia_command(folder), folder, 3, beside)


def gauge(folder, beside):
    """This is set beside the imports, and no other commit."""
    study = networks.write_study(
        folder / "gauge", *networks.simulate(count=1, durations=(60, 1440))
    )
    peers = [([sys.executable, "-c", imports], ROOT) for imports in IMPORTS]
    seconds = in_turns([([*GEORFA, "run", study], ROOT), *peers], 7)[..., 0]
    print(f"One gauge, file to report: {np.median(seconds[:, 0]):.1f} s")
    for imports, own in zip(IMPORTS, seconds.T[1:], strict=True):
        print(f"  {np.median(seconds[:, 0] / own):.2f} times `{imports}`, {np.median(own):.1f} s")


if __name__ == "__main__":
    compileall.compile_dir(ROOT / "georfa", quiet=1)
    parts = {part.__name__: part for part in (colorado, australia, gauge)}
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--beside", metavar="COMMIT")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.parts:
            parts[name](Path(scratch), arguments.beside)
