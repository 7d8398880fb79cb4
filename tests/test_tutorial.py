"""The tutorial's commands run, and the README shows what they print."""

import re
from pathlib import Path

import pytest
import tutorial
from commands import georfa_command
from swmm_engine import swmm_total

import georfa


def numbers(text):
    table = text[text.index("Duration  ") :].partition("\n\n")[0].partition("```")[0]
    return [float(number) for number in re.findall(r"[\d.]+", table)]


def test_the_tutorial_runs(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    printed = []

    def run(arguments):
        done = georfa_command(capfd, *arguments)
        assert done.status == 0, done.err
        printed.append(done.out)

    tutorial.follow(run)
    for name in ("atlas/report.html", "site.pdf", "storm.png", "gis/depth_6h_T100.qml"):
        assert Path(name).stat().st_size
    atlas = georfa.Atlas.open("atlas")
    assert len(atlas.warnings) == 1 and "from any gauge" in atlas.warnings[0]
    depth = atlas.estimate(
        area="catchment.geojson", reduction="feh", durations="6h", return_periods=100
    )
    total = swmm_total(tmp_path, Path("storm.dat").read_text("utf-8"))
    assert total == pytest.approx(depth["estimate"].item(), abs=0.002)
    readme = (tutorial.PAGE.parents[1] / "README.md").read_text("utf-8")
    shown = numbers(next(text for text in printed if "Duration  " in text))
    assert numbers(readme) == pytest.approx(shown, rel=0.02)
