import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import networks
import pytest
from held_files import contents, hold

import georfa
from georfa.core.progress import show_progress
from georfa.errors import DataWarning, GeorfaError, InputError
from georfa.model.stored import write_manifest
from georfa.outputs import replacement

RELEASED = Path(__file__).parents[1] / "data" / "format_1"
MINIMAL = {"title": "", "settings": {}, "warnings": [], "basis": [], "summary": {}}
pytestmark = pytest.mark.filterwarnings("ignore::georfa.errors.GeorfaWarning")
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")


def publish(out, files):
    with replacement.replacing(out) as folder:
        for name, text in files.items():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_text(text)
        write_manifest(folder, MINIMAL)


@pytest.fixture(params=["exchange", "two renames", "working directory"])
def out(request, tmp_path, monkeypatch):
    """An atlas folder, for each way of replacing one."""
    publish(tmp_path / "atlas", {"rasters/a.tif": "old", "rasters/gone.tif": "old"})
    if request.param == "two renames":
        monkeypatch.setattr(replacement, "_exchange", lambda first, second: False)
    if request.param == "working directory":
        monkeypatch.chdir(tmp_path / "atlas")
    return tmp_path / "atlas"


def test_a_rerun_replaces_the_atlas_and_keeps_the_users_files(out):
    (out / "notes" / "empty").mkdir(parents=True)
    for name in (
        "notes/letter.txt",
        "rasters/mine.tif",
        "report.html",
        "rasters/a.tif.aux.xml",
        "rasters/a.tif.ovr",
    ):
        (out / name).write_text("mine")
    with pytest.warns(DataWarning, match="kept_report.html"):
        publish(out, {"rasters/a.tif": "new", "report.html": "new"})
    found = contents(out)
    del found["atlas.json"]
    mine = ["notes/letter.txt", "rasters/mine.tif", "kept_report.html", "rasters/kept_a.tif.ovr"]
    assert found == {"rasters/a.tif": b"new", "report.html": b"new", **dict.fromkeys(mine, b"mine")}
    assert (out / "notes" / "empty").is_dir()
    assert list(out.parent.iterdir()) == [out]


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "No space"), GeorfaError)],
)
def test_a_failure_leaves_the_earlier_atlas_and_no_litter(out, failure, raised):
    before = contents(out.parent)
    with pytest.raises(raised), replacement.replacing(out) as folder:
        (folder / "half.tif").write_text("half")
        raise failure
    assert contents(out.parent) == before


@pytest.mark.parametrize("name", ["rasters/a.tif", "rasters/gone.tif", "atlas.json", "report.html"])
def test_an_open_file_is_named_and_leaves_the_earlier_atlas(out, monkeypatch, name):
    (out / "report.html").write_text("mine")
    before = contents(out.parent)
    hold(monkeypatch, out / name)
    with pytest.raises(InputError, match=f"{name}: another program has it open"):
        publish(out, {"rasters/a.tif": "new", "rasters/b.tif": "new", "report.html": "new"})
    assert contents(out.parent) == before


def test_an_open_file_of_the_users_own_stops_nothing(out, monkeypatch):
    (out / "project.qgz").write_text("mine")
    hold(monkeypatch, out / "project.qgz")
    publish(out, {"rasters/a.tif": "new"})
    assert contents(out) | {"atlas.json": b""} == {
        "rasters/a.tif": b"new",
        "project.qgz": b"mine",
        "atlas.json": b"",
    }


def test_an_open_file_is_told_of_before_the_run(out, monkeypatch, capfd):
    hold(monkeypatch, out / "rasters/a.tif", times=1)
    with show_progress():
        publish(out, {"rasters/a.tif": "new"})
    assert "Close rasters/a.tif" in capfd.readouterr().err
    assert contents(out)["rasters/a.tif"] == b"new"


def test_a_kill_among_the_files_is_undone_by_the_next_run(tmp_path, monkeypatch):
    publish(out := tmp_path / "atlas", {"a.tif": "old", "b.tif": "old"})
    before = contents(out)
    (out / ".georfa-previous").mkdir()
    for name in before:
        (out / name).rename(out / ".georfa-previous" / name)
    (out / "a.tif").write_text("new")
    monkeypatch.chdir(out)
    with pytest.raises(KeyboardInterrupt), replacement.replacing(out):
        raise KeyboardInterrupt
    assert contents(out) == before


def test_a_second_run_into_the_folder_is_refused(out):
    with replacement.replacing(out) as folder:
        (folder / "first.txt").write_text("first")
        with pytest.raises(InputError, match="Another run is writing"):
            publish(out, {"second.txt": "second"})
        write_manifest(folder, MINIMAL)
    assert set(contents(out)) == {"first.txt", "atlas.json"}


@pytest.mark.parametrize("files", [{"thesis.docx": "x"}, {"atlas.json": '{"of": "the world"}'}])
def test_a_folder_that_is_no_atlas_is_left_alone(tmp_path, files):
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match="left alone"):
        publish(tmp_path, {"a.tif": "new"})
    assert contents(tmp_path) == {name: text.encode() for name, text in files.items()}


def test_a_kill_between_two_renames_is_undone_by_the_next_run(tmp_path):
    publish(tmp_path / "atlas", {"a.tif": "old"})
    (tmp_path / "atlas" / "mine.txt").write_text("mine")
    (tmp_path / "atlas").rename(tmp_path / ".atlas.georfa-previous")
    publish(tmp_path / "atlas", {"a.tif": "new"})
    assert contents(tmp_path / "atlas")["mine.txt"] == b"mine"


@pytest.fixture
def rerun(tmp_path):
    """A released atlas, and the command of a long run that would replace it."""
    shutil.copytree(RELEASED / "atlas", tmp_path / "atlas")
    study = networks.write_study(
        tmp_path, *networks.simulate(count=12), extra="[grid]\nresolution_km = 0.15"
    )
    return [sys.executable, "-m", "georfa", "run", str(study), "--no-report"]


@posix
@pytest.mark.parametrize("name", ["SIGKILL", "SIGINT"])
def test_a_run_stopped_while_writing_rasters_leaves_the_earlier_atlas(rerun, tmp_path, name):
    def hear_interrupts():
        signal.signal(signal.SIGINT, signal.default_int_handler)

    with subprocess.Popen(
        rerun, stderr=subprocess.PIPE, text=True, preexec_fn=hear_interrupts
    ) as process:
        while not any((tmp_path / ".atlas.georfa-new" / "rasters").rglob("*")):
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.02)
        process.send_signal(getattr(signal, name))
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == {"SIGKILL": -9, "SIGINT": 130}[name]
    assert contents(tmp_path / "atlas") == contents(RELEASED / "atlas")
    publish(tmp_path / "atlas", {"a.tif": "new"})
    assert not list(tmp_path.glob(".atlas*"))


@posix
def test_a_disk_that_fills_leaves_the_earlier_atlas(rerun, tmp_path):
    import resource

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    done = subprocess.run(rerun, capture_output=True, text=True, preexec_fn=limit_files)
    assert done.returncode == 1
    assert done.stderr.splitlines()[-1].startswith("Error: ")
    assert "Traceback" not in done.stderr
    assert contents(tmp_path / "atlas") == contents(RELEASED / "atlas")
    assert not list(tmp_path.glob(".atlas*"))


def edit_manifest(folder, **changes):
    metadata = json.loads((folder / "atlas.json").read_text(encoding="utf-8"))
    (folder / "atlas.json").write_text(json.dumps({**metadata, **changes}))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda folder: edit_manifest(folder, format_version=4), "newer than this georfa"),
        (lambda folder: edit_manifest(folder, format_version="1"), "no valid format_version"),
        (lambda folder: edit_manifest(folder, files=None), "lacks 'files'"),
        (lambda folder: os.truncate(folder / "atlas.json", 50), "not readable as JSON"),
        (
            lambda folder: os.truncate(folder / "model" / "growth.npz", 500),
            "growth.npz has changed",
        ),
        (lambda folder: shutil.rmtree(folder / "model"), "is missing"),
        (lambda folder: (folder / "atlas.json").unlink(), "not an atlas"),
    ],
)
def test_a_damaged_or_newer_atlas_is_refused(tmp_path, damage, message):
    folder = shutil.copytree(RELEASED / "atlas", tmp_path / "atlas")
    damage(folder)
    with pytest.raises(InputError, match=message):
        georfa.Atlas.open(folder)


def test_an_edited_table_is_reported_and_not_trusted(tmp_path):
    folder = shutil.copytree(RELEASED / "atlas", tmp_path / "atlas")
    os.truncate(folder / "tables" / "growth.csv", 100)
    with pytest.warns(DataWarning, match="tables/growth.csv"):
        atlas = georfa.Atlas.open(folder)
    with pytest.raises(InputError, match="damaged"):
        atlas.table("growth")
