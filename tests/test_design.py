"""Rules of the source that import-linter cannot see. docs/architecture.md gives them."""

import ast
from collections import Counter
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "georfa"
NODES = {
    path.relative_to(PACKAGE).as_posix(): list(
        ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    )
    for path in PACKAGE.rglob("*.py")
}
# The null device is no file.
NULL_DEVICES = {
    node.func
    for nodes in NODES.values()
    for node in nodes
    if isinstance(node, ast.Call) and ast.unparse(node).startswith("os.open(os.devnull,")
}


def modules_using(*names):
    def is_use(node):
        if isinstance(node, ast.Attribute):
            return node.attr in names and node not in NULL_DEVICES
        return isinstance(node, ast.Name) and node.id in names

    return {path for path, nodes in NODES.items() if any(map(is_use, nodes))}


def test_a_class_name_means_one_thing():
    names = Counter(
        node.name for nodes in NODES.values() for node in nodes if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == []


def test_points_meet_polygons_in_one_place():
    assert modules_using("contains_xy", "intersects_xy", "prepare") == {"core/polygons.py"}


def test_nothing_below_the_readers_opens_a_file():
    users = modules_using(
        "open", "read_text", "read_bytes", "write_text", "write_bytes", "read_csv", "load"
    )
    layers = {path.partition("/")[0] for path in users}
    assert "readers" in layers
    assert layers <= {"readers", "model", "plots", "outputs", "pipeline", "cli"} | {
        path for path in NODES if "/" not in path
    }
