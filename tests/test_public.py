"""The public names, the manual's use of them, and the example scripts."""

import ast
import inspect
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import georfa

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_every_public_name_loads_is_typed_and_is_in_the_manual():
    imports = ast.walk(ast.parse(Path(georfa.__file__).read_text(encoding="utf-8")))
    typed = {
        name.asname: node.module
        for node in imports
        if isinstance(node, ast.ImportFrom)
        for name in node.names
    }
    manual = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    for name in georfa.__all__:
        assert getattr(georfa, name).__module__ == typed[name]
        assert getattr(georfa, name).__doc__
        assert f"`{name}`" in manual or f"`{name}." in manual


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_manual_names_only_what_exists(page):
    text = page.read_text(encoding="utf-8")
    assert set(re.findall(r"(?<![\w/.])georfa\.([A-Za-z]\w+)", text)) <= {*georfa.__all__, "plots"}
    for target in re.findall(r"\]\(([^)#:]+)[)#]", text):
        assert (page.parent / target).exists(), target


def test_an_estimate_loads_no_heavy_library():
    code = """
import sys, georfa.cli.app, georfa.cli.estimate_output
georfa.Atlas.open(sys.argv[1]).estimate(10, 45)
print(*sys.modules)"""
    loaded = subprocess.check_output(
        [sys.executable, "-c", code, ROOT / "tests/data/format_1/atlas"], text=True
    ).split()
    assert not {"esda", "geopandas", "matplotlib", "rasterio", "scipy.stats", "sklearn"} & set(
        loaded
    )


@pytest.mark.filterwarnings("ignore::georfa.errors.GeorfaWarning")
@pytest.mark.parametrize(
    ("script", "printed", "written"),
    [
        ("isopluvial_maps.py", "T25", "maps/*T25*.png"),
        ("ungauged_point.py", "return period of 90 mm", "golestan/atlas.json"),
        ("geotiffs_for_gis.py", "The 50-year depth runs from", "gis/depth_1d_T50.tif"),
        ("step_by_step.py", "The 100-year wettest month", "step_by_step.png"),
    ],
)
def test_example_scripts_run(script, printed, written, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "examples" / script))
    assert printed in capsys.readouterr().out
    assert list((tmp_path / "build").glob(written))


def public_callables():
    """Every public class and function, and the public methods of those classes."""
    found = {name: getattr(georfa, name) for name in georfa.__all__}
    found |= {f"plots.{name}": getattr(georfa.plots, name) for name in georfa.plots.__all__}
    for name, owner in list(found.items()):
        for method, member in (
            inspect.getmembers(owner, inspect.isroutine) if inspect.isclass(owner) else ()
        ):
            if not method.startswith("_") and getattr(member, "__module__", "").startswith(
                "georfa"
            ):
                found[f"{name}.{method}"] = member
    return found


def test_every_public_name_documents_its_parameters_its_result_and_an_example():
    for name, member in public_callables().items():
        text = inspect.getdoc(member)
        assert "Examples\n--------\n>>> " in text, name
        if inspect.isclass(member) and issubclass(member, (Exception, georfa.Atlas)):
            continue
        if not inspect.isclass(member):
            assert "Returns\n-------\n" in text, name
        wanted = (
            georfa.Study.model_fields
            if member is georfa.Study
            else inspect.signature(member).parameters
        )
        section = text.partition("Parameters\n----------\n")[2].partition("\n\n")[0]
        listed = re.findall(r"\w+", " ".join(re.findall(r"(?m)^\S.*", section)))
        assert sorted(listed) == sorted(set(wanted) - {"self"}), name
