"""Work that is shared between threads and processes, and what a long run says."""

import io
import operator
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from functools import partial

import geopandas as gpd
import matplotlib
import networks
import numpy as np
import psutil
import pytest
import shapely
from PIL import Image
from scipy import stats

import georfa
from georfa.core import parallel, progress
from georfa.core.parallel import in_background, run_tasks, use_helpers, use_workers
from georfa.core.periods import parse_duration
from georfa.core.polygons import Area
from georfa.errors import collect_warnings, warn
from georfa.frequency.correlated_records import Workspace
from georfa.outputs import drawing, figures, pages, pictures
from georfa.outputs.content import AtlasContent
from georfa.surface import kriged_field

pytestmark = pytest.mark.filterwarnings("ignore::georfa.errors.GeorfaWarning")
posix = pytest.mark.skipif(os.name != "posix", reason="Needs signals")


@pytest.mark.parametrize("workers", [1, 2])
def test_a_background_step_warns_when_its_result_is_taken(workers):
    def step():
        warn("row_warnings", "second")
        return 7

    with collect_warnings() as told, use_workers(workers), in_background(step) as result:
        warn("row_warnings", "first")
        assert result() == 7
    assert list(map(str, told)) == ["first", "second"]


def test_a_background_step_stops_when_the_run_fails():
    started, done = threading.Event(), []

    def task(number):
        started.set()
        time.sleep(0.01)
        done.append(number)

    with (
        pytest.raises(KeyboardInterrupt),
        use_workers(2),
        in_background(lambda: list(run_tasks(task, range(10_000)))),
    ):
        started.wait()
        raise KeyboardInterrupt
    assert len(done) < 5000


@pytest.fixture(scope="module")
def one_gauge(tmp_path_factory):
    study = networks.study(*networks.simulate(count=1), index={}, grid=False)
    return georfa.run(study, tmp_path_factory.mktemp("drawing") / "atlas", report=False)


def in_helper(function, *arguments):
    (helper,) = parallel._helpers.get()
    return helper.submit(function, *arguments)


@contextmanager
def a_ready_helper():
    with use_workers(2), use_helpers([]):
        yield (process := psutil.Process(in_helper(os.getpid).result()))
    assert not process.is_running()


def test_a_helper_draws_the_same_bytes_with_the_users_settings(one_gauge):
    listed = figures.list_figures(AtlasContent(one_gauge))
    usual = listed[0].picture()
    with (
        matplotlib.rc_context({"font.family": "DejaVu Serif"}),
        a_ready_helper(),
        drawing.Drawing() as shared,
    ):
        shared.begin(one_gauge)
        # The helper has every figure to itself.
        wait_until(lambda: len(shared._received) == len(listed))
        assert shared.finish(one_gauge, listed)[listed[0].name] == listed[0].picture() != usual


def wait_until(condition):
    for _ in range(12_000):
        if condition():
            return
        time.sleep(0.01)
    pytest.fail("It never happened.")


@pytest.mark.parametrize("fault", ["dies", "is no Python", "has no semaphores"])
def test_the_work_is_done_without_a_helper_that_fails(one_gauge, monkeypatch, capfd, fault):
    def refuse(*arguments, **options):
        raise NotImplementedError

    if fault == "is no Python":
        monkeypatch.setattr(sys, "executable", "qgis-bin.exe")
    if fault == "has no semaphores":
        monkeypatch.setattr("joblib.externals.loky.ProcessPoolExecutor", refuse)
    listed, environment = figures.list_figures(AtlasContent(one_gauge))[:1], dict(os.environ)
    with use_workers(2), use_helpers([]), drawing.Drawing() as shared:
        assert len(parallel._helpers.get()) == (fault == "dies")
        if fault == "dies":
            in_helper(os._exit, 1)
        shared.begin(one_gauge)
        assert list(run_tasks(abs, range(-9, 0), portable=True)) == list(range(9, 0, -1))
        with in_background(os.getpid, portable=True) as result:
            assert result() == os.getpid()
        assert shared.finish(one_gauge, listed)[listed[0].name].files["png"].startswith(b"\x89PNG")
    assert os.environ == environment
    assert capfd.readouterr() == ("", "")


HALF_A_RESULT = """
import os
from multiprocessing.connection import Connection
Connection._send = lambda self, data: (os.write(self.fileno(), data[:6]), os._exit(1))
"""


@posix
def test_a_helper_that_dies_while_it_answers_hangs_nothing():
    with a_ready_helper():
        assert isinstance(in_helper(exec, HALF_A_RESULT, {}).exception(120), RuntimeError)
        assert list(run_tasks(abs, [-1, -2], portable=True)) == [1, 2]


def test_a_helper_that_grows_is_not_taken_for_a_leak():
    grow = """
import sys
from joblib.externals.loky import process_executor
process_executor._MEMORY_LEAK_CHECK_DELAY = -1
sys.held = b"1" * 350_000_000
"""
    with a_ready_helper() as helper:
        in_helper(exec, grow, {}).result()
        assert in_helper(os.getpid).result(120) == helper.pid


def test_an_error_ends_a_busy_helper():
    with pytest.raises(KeyError), a_ready_helper() as helper:
        in_helper(time.sleep, 10_000)
        raise KeyError
    assert not helper.is_running()


UNGUARDED_SCRIPT = """
import os, signal, sys
from georfa.core.parallel import in_background, use_helpers, use_workers

signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    with use_workers(int(sys.argv[1])), use_helpers([]):
        if "ready" in sys.argv:
            with in_background(os.getpid, portable=True) as result:
                assert result() != os.getpid()
        print("once", flush=True)
        sys.stdin.read()
except KeyboardInterrupt:
    pass
"""


@contextmanager
def a_waiting_script(folder, *arguments):
    """It must leave no process, and print no more."""
    (folder / "script.py").write_text(UNGUARDED_SCRIPT)
    # A study's folder is not a place to import from.
    (study := folder / "study").mkdir()
    (study / "joblib.py").write_text("open('imported', 'w')")
    command = [sys.executable, folder / "script.py", *arguments]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(command, cwd=study, text=True, start_new_session=True, **pipes) as script:
        assert script.stdout.readline() == "once\n"
        children = psutil.Process(script.pid).children()
        yield script, children
        assert script.communicate(timeout=120) == ("", "")
    wait_until(lambda: all(map(has_ended, children)))
    assert not (study / "imported").exists()


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_script_without_a_main_guard_runs_once(tmp_path):
    with a_waiting_script(tmp_path, "2", "ready") as (script, children):
        assert children
    assert script.returncode == 0


@posix
def test_one_worker_starts_no_process(tmp_path):
    with a_waiting_script(tmp_path, "1") as (_, children):
        assert not children


@posix
@pytest.mark.parametrize("helpers", ["starting", "ready"])
@pytest.mark.parametrize("end", ["Ctrl-C", "kill"])
def test_a_script_that_is_stopped_leaves_no_process_and_no_noise(tmp_path, helpers, end):
    with a_waiting_script(tmp_path, "3", helpers) as (script, _):
        if end == "kill":
            script.kill()
        else:
            os.killpg(script.pid, signal.SIGINT)


def test_only_portable_tasks_leave_the_process():
    with a_ready_helper() as helper:
        assert set(run_tasks(operator.call, [os.getpid] * 4)) == {os.getpid()}
        assert helper.pid in run_tasks(operator.call, [os.getpid] * 4, portable=True)
        with in_background(os.getpid, portable=True) as result:
            assert result() == helper.pid


def test_a_background_step_waits_for_a_helper_that_is_busy():
    with a_ready_helper() as helper:
        in_helper(time.sleep, 0.05)
        with in_background(os.getpid, portable=True) as result:
            assert result() == helper.pid


def test_a_picture_is_received_without_loading_matplotlib():
    code = "import sys, georfa.outputs.pictures; print('matplotlib' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_a_helpers_warnings_come_in_order_and_its_errors_as_they_are():
    with collect_warnings() as told, a_ready_helper():
        list(run_tasks(partial(warn, "row_warnings"), "abcdef", portable=True))
        with pytest.raises(georfa.InputError, match="soon"):
            list(run_tasks(parse_duration, ["soon", "1h"], portable=True))
    assert "".join(map(str, told)) == "abcdef"


def test_no_more_tasks_run_at_once_than_there_are_workers():
    running, most = [], []

    def task(number):
        running.append(number)
        most.append(len(running))
        time.sleep(0.005)
        running.pop()

    with use_workers(3), in_background(lambda: list(run_tasks(task, range(60)))) as result:
        list(run_tasks(task, range(60)))
        result()
    assert len(most) == 120
    assert max(most) == 3


def test_a_background_step_has_the_last_core_only_while_it_is_waited_for():
    meeting, started = threading.Barrier(2), []

    def task(number):
        started.append(number)
        meeting.wait(120)

    with use_workers(2), in_background(lambda: list(run_tasks(task, range(2)))) as result:
        wait_until(lambda: started)
        assert list(run_tasks(abs, range(9))) == list(range(9))
        assert started == [0]
        result()


def test_an_atlas_is_the_same_bytes_wherever_its_tasks_ran(tmp_path):
    study = networks.study(*networks.simulate(40, gap=0.1), grid={"resolution_km": 0.7})
    alone = georfa.run(study, tmp_path / "alone", workers=1, report=False)
    with use_helpers(["georfa.pipeline"], workers=2):
        in_helper(os.getpid).result()
        shared = georfa.run(study, tmp_path / "shared", workers=2, report=False)
        assert in_helper(eval, "len(__import__('georfa').core.parallel._functions)").result()
    # A GeoPackage holds the time at which it was written.
    timed = {"atlas.gpkg": None}
    assert shared.metadata["files"] | timed == alone.metadata["files"] | timed
    lines = [
        gpd.read_file(each.path / "atlas.gpkg", layer="isopluvials") for each in (shared, alone)
    ]
    assert len(lines[0]) and lines[0].equals(lines[1])


def test_a_png_holds_the_figures_dots():
    figure = pages.chart_page(lambda ax: ax.imshow(np.arange(12).reshape(3, 4)))
    image = Image.open(io.BytesIO(pictures.render(figure, ["png"]).files["png"]))
    np.testing.assert_array_equal(image, np.asarray(figure.canvas.buffer_rgba())[..., :3])
    assert image.info["dpi"] == pytest.approx((160, 160), abs=0.02)


@pytest.mark.parametrize(("left", "side"), [(0.3, 0.2), (-0.5, 1), (0.5, 1), (0.8, 0.2), (-2, 4)])
def test_many_points_meet_a_ring_as_each_one_does(left, side):
    ring = shapely.Point(0, 0).buffer(1).difference(shapely.box(-0.1, -0.1, 0.1, 0.1))
    x, y = np.random.default_rng(1).uniform(left, left + side, (2, 5000))
    np.testing.assert_array_equal(Area(ring).holds(x, y), shapely.intersects_xy(ring, x, y))


def test_the_simulations_normal_numbers_have_whole_tails():
    workspace = Workspace(np.random.SeedSequence(1), count := 8_000_000)
    numbers = workspace.normal_numbers(2.0, count) / 2
    assert stats.kstest(numbers[:500_000], "norm").pvalue > 0.001
    # The outer classes begin at 4.17, and their medians are at 4.32.
    for level in (3.0, 4.2, 4.5):
        for beyond in (numbers > level, numbers < -level):
            assert stats.binomtest(int(beyond.sum()), count, stats.norm.sf(level)).pvalue > 0.001


def test_kriging_one_point_after_another_factorises_once(monkeypatch):
    random, calls, factorise = np.random.default_rng(1), [], kriged_field.inverse_factor
    monkeypatch.setattr(kriged_field, "inverse_factor", lambda m: calls.append(1) or factorise(m))
    model = georfa.Kriging(georfa.Variogram(partial_sill=1.0, range=30.0, nugget=0.1))
    model.fit(random.uniform(0, 100, (300, 2)), random.normal(size=300))
    points = random.uniform(0, 100, (5, 2))
    np.testing.assert_allclose([model.predict([each])[0] for each in points], model.predict(points))
    assert len(calls) == 1


def test_a_bar_shows_the_time_that_remains(capfd, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    with progress.show_progress():
        display, clock = progress._display.get(), [0]
        display.get_time = lambda: clock[0]
        with progress.step("Reading series", 105) as advance:
            for _ in range(5):
                clock[0] += 6
                advance()
            display.refresh()
    assert "0:10:00" in capfd.readouterr().err


def test_a_log_has_one_line_for_a_step(capfd):
    with progress.show_progress():
        list(run_tasks(abs, range(5), description="Reading series"))
    assert capfd.readouterr().err.strip() == "Reading series ..."
