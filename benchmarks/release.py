"""Whole runs beside the first release's.

Run: python benchmarks/release.py [colorado] [australia] [gauge]

The release is taken from git, and runs on the same libraries. The two sides run in turns, and
each pair gives a ratio. Australia needs the real networks in GEORFA_SHARED.
"""

import compileall
import io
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

RELEASE = "c3b04d2"
ROOT = Path(__file__).resolve().parents[1]
# The libraries that a run with a report needs, and those that an estimate is set beside.
IMPORTS = "import geopandas, rasterio, scipy.stats, matplotlib.figure", "import geopandas, rasterio"


def release(folder):
    """The release's source. Python takes the package in its working folder."""
    if not (source := folder / RELEASE).exists():
        packed = subprocess.check_output(["git", "archive", RELEASE, "georfa"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
            archive.extractall(source, filter="data")
        compileall.compile_dir(source, quiet=1)
    return source


def in_turns(commands, rounds):
    """Seconds and GB, as rounds by (command, folder)."""
    return np.array(
        [[measure(*command, cwd=cwd) for command, cwd in commands] for _ in range(rounds)]
    )


def beside_release(name, command, folder, rounds, target):
    commands = [
        ([*command, "--out", folder / f"{name}_{side}"], source)
        for side, source in enumerate([release(folder), ROOT])
    ]
    runs = in_turns(commands, rounds)
    ratios, (before, after) = runs[:, 0, 0] / runs[:, 1, 0], np.median(runs, axis=0)
    print(
        f"{name}: {after[0]:.1f} s and {after[1]:.2f} GB, against {before[0]:.1f} s and "
        f"{before[1]:.2f} GB. {np.median(ratios):.2f} times as fast ({ratios.min():.2f} to "
        f"{ratios.max():.2f} in {rounds} pairs; target {target})"
    )


def colorado(folder):
    beside_release(
        "Colorado", [*GEORFA, "run", ROOT / "examples/colorado/study.toml"], folder, 5, 1.6
    )


def australia(folder):
    if not NETWORKS.is_dir():
        sys.exit("Australia needs the real networks. Set GEORFA_SHARED to their folder.")
    beside_release("Australia", australia_command(folder), folder, 3, "1.3, and under 1 GB")


def gauge(folder):
    study = networks.write_study(
        folder / "gauge", *networks.simulate(count=1, durations=(60, 1440))
    )
    peers = [([sys.executable, "-c", imports], ROOT) for imports in IMPORTS]
    seconds = in_turns([([*GEORFA, "run", study], ROOT), *peers], 7)[..., 0]
    print(
        f"One gauge, file to report: {np.median(seconds[:, 0]):.1f} s (target: 3 times the imports)"
    )
    for imports, own in zip(IMPORTS, seconds.T[1:], strict=True):
        print(f"  {np.median(seconds[:, 0] / own):.2f} times `{imports}`, {np.median(own):.1f} s")


if __name__ == "__main__":
    compileall.compile_dir(ROOT / "georfa", quiet=1)
    parts = {part.__name__: part for part in (colorado, australia, gauge)}
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or parts:
            parts[name](Path(scratch))
