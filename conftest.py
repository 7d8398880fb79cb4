"""What all tests, and the examples in the docstrings, run with."""

import os
import warnings

import pytest

import georfa
from georfa.core import parallel
from georfa.core.memory import tune_own_process
from georfa.outputs.study_file import write_example

os.environ.setdefault("MPLBACKEND", "Agg")
tune_own_process()


@pytest.fixture(scope="session", autouse=True)
def _a_core_each():
    """The tests run a process a core. Those of threads ask for their workers."""
    with pytest.MonkeyPatch.context() as patch:
        if "PYTEST_XDIST_WORKER" in os.environ:
            patch.setattr(parallel, "usable_cores", lambda: 1)
        yield


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """A folder after `georfa example golestan demo` and `georfa run demo/study.toml`."""
    folder = tmp_path_factory.mktemp("examples")
    georfa.run(write_example("golestan", folder / "demo"), report=False)
    return folder


@pytest.fixture(autouse=True)
def _as_a_user_would(request):
    if not isinstance(request.node, pytest.DoctestItem):
        yield
        return
    warnings.simplefilter("ignore", georfa.GeorfaWarning)
    example = request.node.dtest
    if ">>> import georfa" in example.docstring:
        # A public example must run as printed, with none of its module's names.
        example.globs.clear()
    folder = request.getfixturevalue("demo" if '"demo/' in example.docstring else "tmp_path")
    request.getfixturevalue("monkeypatch").chdir(folder)
    yield
    if "georfa.plots" in example.docstring:
        from matplotlib import pyplot

        pyplot.close("all")
