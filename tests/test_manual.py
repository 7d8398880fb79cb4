"""The manual and the source name the same notices, equations and constants."""

import ast
import importlib
import inspect
import re
from functools import reduce
from pathlib import Path

import pytest

from georfa.method import parameters
from georfa.method.statement import Statement

ROOT = Path(__file__).parents[1]
SOURCES = {path: path.read_text(encoding="utf-8") for path in (ROOT / "georfa").rglob("*.py")}
METHODS = (ROOT / "docs" / "methods.md").read_text(encoding="utf-8")
SECTIONS = dict(re.findall(r"(?ms)^### (\d+)\. (.*?)(?=^##)", METHODS))


def codes_in(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Call):
            name = ast.unparse(node.func)
            given = [each.value for each in node.keywords if each.arg == "warning"]
            if name in ("warn", "basis", "Notice", "value_notice", "warn_of_cells"):
                given = node.args[:1]
            for each in given:
                each = each.body if isinstance(each, ast.IfExp) else each
                if isinstance(each, ast.Constant) and isinstance(each.value, str):
                    yield each.value


def test_each_code_of_a_notice_has_its_paragraph():
    used = {code for source in SOURCES.values() for code in codes_in(source)}
    page = (ROOT / "docs" / "notices.md").read_text(encoding="utf-8")
    described = re.findall(r"(?m)^\*\*`(\w+)`\.\*\* \S", page)
    # These three are not written in a call.
    assert sorted(described) == sorted(used | {"partial_duration", "uplift", "unclassified"})


@pytest.mark.parametrize("number", SECTIONS)
def test_the_function_that_computes_an_equation_names_it(number):
    names = re.findall(r"`([\w.]+)`", SECTIONS[number].partition("*Code:*")[2])
    assert names
    for name in names:
        package, module, *inside = name.split(".")
        found = reduce(getattr, inside, importlib.import_module(f"georfa.{package}.{module}"))
        cited = " ".join(
            re.findall(r"(?i)equations? ([^.]*)", " ".join(inspect.getdoc(found).split()))
        )
        spans = [range(int(a), int(b) + 1) for a, b in re.findall(r"(\d+)\w? to (\d+)", cited)]
        assert int(number) in {
            *map(int, re.findall(r"\d+", cited)),
            *(n for s in spans for n in s),
        }, name


def test_every_equation_that_the_source_cites_is_on_the_page():
    assert list(SECTIONS) == [str(number) for number in range(1, len(SECTIONS) + 1)]
    cited = re.findall(r"\bEq(?:uations?|\.) (\d+[a-z]?)\b", " ".join(SOURCES.values()))
    assert len(cited) > 100
    assert [each for each in cited if each not in SECTIONS and f"({each})" not in METHODS] == []


def test_each_tuned_constant_is_listed_with_its_source_and_is_used():
    table = Statement().table()
    names = [name for name in vars(parameters) if name.isupper()]
    assert table["setting"].str.upper().tolist() == names
    assert table["reason"].str.contains("Source: ").all()
    for benchmark in re.findall(r"benchmarks/\w+\.py", " ".join(table["reason"])):
        assert (ROOT / benchmark).is_file()
    others = " ".join(text for path, text in SOURCES.items() if path.name != "parameters.py")
    assert [name for name in names if not re.search(rf"\b{name}\b", others)] == []
