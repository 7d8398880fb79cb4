"""Windows and shared drives, imitated: open files, no locks, and paths beyond ASCII."""

import errno
import os
import shutil
import stat
from pathlib import Path

import filelock
import netCDF4
import openpyxl
import pandas as pd
import pyogrio
import pytest
import rasterio
from commands import georfa_command
from held_files import contents, hold

import georfa
from georfa.outputs import files, replacement

pytestmark = pytest.mark.filterwarnings("ignore::georfa.errors.GeorfaWarning")
COARSE = {"resolution_km": 20, "return_periods": [10, 100]}


def units(folder):
    found = set()
    for path in folder.glob("depth*.tif"):
        with rasterio.open(path) as raster:
            found.add(raster.units[0])
    return found


def test_an_open_file_leaves_the_whole_export_in_its_old_unit(atlas, tmp_path, monkeypatch):
    atlas.export(tmp_path, **COARSE)
    before, held = contents(tmp_path), sorted(tmp_path.glob("depth*.tif"))[3]
    hold(monkeypatch, held)
    with pytest.raises(georfa.InputError, match=f"{held.name}: another program has it open"):
        atlas.export(tmp_path, unit="in", **COARSE)
    assert contents(tmp_path) == before


def test_a_file_that_a_scanner_holds_for_a_moment_is_waited_for(atlas, tmp_path, monkeypatch):
    atlas.export(tmp_path, **COARSE)
    hold(monkeypatch, sorted(tmp_path.glob("depth*.tif"))[3], times=3)
    atlas.export(tmp_path, unit="in", **COARSE)
    assert units(tmp_path) == {"in"} and not list(tmp_path.glob(".*"))


@pytest.mark.parametrize("failure", [PermissionError(errno.EACCES, "held"), KeyboardInterrupt()])
def test_a_failure_among_the_new_files_brings_the_old_ones_back(tmp_path, monkeypatch, failure):
    for name in "ab":
        (tmp_path / name).write_text("old")
    replace = os.replace

    def failing(source, target):
        if Path(source).name == "c":
            raise failure
        replace(source, target)

    monkeypatch.setattr(os, "replace", failing)
    monkeypatch.setattr(files, "_WAITS", ())
    with pytest.raises((georfa.InputError, KeyboardInterrupt)), files.drafts(tmp_path) as scratch:
        for name in ("0", "a", "b", "c"):
            (scratch / name).write_text("new")
    assert contents(tmp_path) == {"a": b"old", "b": b"old"}


def test_files_that_cannot_be_put_back_are_kept_and_pointed_to(tmp_path, monkeypatch):
    (tmp_path / "a").write_text("old")
    replace = os.replace

    def failing(source, target):
        if Path(target) == tmp_path / "a":
            raise PermissionError(errno.EACCES, "held")
        replace(source, target)

    monkeypatch.setattr(os, "replace", failing)
    monkeypatch.setattr(files, "_WAITS", ())
    with (
        pytest.raises(georfa.GeorfaError, match="The earlier ones are in") as told,
        files.drafts(tmp_path) as scratch,
    ):
        (scratch / "a").write_text("new")
    assert (Path(str(told.value).rpartition(" in ")[2][:-1]) / "a").read_text() == "old"


def test_a_table_that_excel_has_open_is_named(atlas, tmp_path, monkeypatch):
    (out := tmp_path / "site.csv").write_text("old")
    hold(monkeypatch, out)
    with pytest.raises(georfa.InputError, match=r"site\.csv: another program"):
        atlas.estimate(station=atlas.table("quantiles")["station"][0], out=out)
    assert contents(tmp_path) == {"site.csv": b"old"}


def test_drafts_are_as_open_to_others_as_any_new_folder(tmp_path):
    (tmp_path / "plain").mkdir()
    with files.drafts(tmp_path) as scratch:
        assert stat.S_IMODE(scratch.stat().st_mode) == stat.S_IMODE(
            (tmp_path / "plain").stat().st_mode
        )


def test_a_drive_without_locks_takes_an_atlas_and_a_netcdf_file(tmp_path, monkeypatch):
    def no_locks(*arguments, **options):
        raise OSError(errno.ENOLCK, "No locks available")

    def locking(function, place):
        def call(*arguments, **options):
            assert not Path(arguments[place]).is_relative_to(tmp_path), "the library needs a lock"
            return function(*arguments, **options)

        return call

    monkeypatch.setattr(filelock, "lock_descriptor", no_locks)
    monkeypatch.setattr(replacement, "lock_descriptor", no_locks)
    monkeypatch.setattr(pyogrio, "write_dataframe", locking(pyogrio.write_dataframe, 1))
    monkeypatch.setattr(netCDF4, "Dataset", locking(netCDF4.Dataset, 0))
    sites = pd.DataFrame({"station": list("ABC"), "n": 40, "mean": [50, 60, 70], "t": 0.2})
    sites = sites.assign(t3=0.17, t4=0.15, lon=[10.0, 10.2, 10.1], lat=[45.0, 45.0, 45.2])
    study = georfa.Study(stations=sites, lmoments={"duration": "24h"}, grid=False)
    atlas = georfa.run(study, tmp_path / "atlas", report=False)
    assert len(pyogrio.read_dataframe(atlas.path / "atlas.gpkg")) == 3
    with rasterio.open(f"netcdf:{atlas.export(tmp_path / 'a.nc', **COARSE)[0]}:depth") as raster:
        assert raster.count == 2
    with replacement.replacing(atlas.path) as folder:
        with pytest.raises(georfa.InputError, match=r"Another run is writing.*delete"):
            georfa.run(study, atlas.path)
        shutil.copytree(atlas.path, folder, dirs_exist_ok=True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.nc", "atlas"]


def test_netcdf_goes_under_a_folder_whose_name_its_library_cannot_open(
    atlas, tmp_path, monkeypatch
):
    dataset = netCDF4.Dataset

    def as_on_windows(path, *arguments):
        if not str(path).isascii():
            raise PermissionError(errno.EACCES, "Permission denied")
        return dataset(path, *arguments)

    (home := tmp_path / "Müller").mkdir()
    monkeypatch.setattr(netCDF4, "Dataset", as_on_windows)
    monkeypatch.setattr(files.tempfile, "tempdir", str(home))
    monkeypatch.setenv("PUBLIC", str(tmp_path))
    (path,) = atlas.export(home / "降雨" / "Niederschlag.nc", **COARSE)
    with dataset(path) as file:
        assert file["return_period"][:].tolist() == [10, 100]
    assert list(tmp_path.iterdir()) == [home]


@pytest.mark.parametrize(
    ("typed", "mended"),
    [
        (r"C:\Users\me\rain.csv", "C:/Users/me/rain.csv"),
        (r"data\gauges.csv", "data/gauges.csv"),
        (r"data\new\rain.csv", "data/new/rain.csv"),
        ("data\\", "data/"),
    ],
)
def test_a_path_with_backslashes_is_shown_as_it_should_be(tmp_path, typed, mended):
    (tmp_path / "study.toml").write_text(f'[series]\npath = "{typed}"  # the "raw" files\n')
    with pytest.raises(georfa.InputError, match=f'backslash.*forward slashes: "{mended}"'):
        georfa.Study.open(tmp_path / "study.toml")


def test_backslashes_in_single_quotes_are_a_path(tmp_path):
    (tmp_path / "study.toml").write_text("[series]\npath = 'data\\new\\rain.csv'\n")
    assert georfa.Study.open(tmp_path / "study.toml").series.path == tmp_path / "data/new/rain.csv"


def test_names_reach_excel_in_a_workbook_and_programs_in_plain_utf8(tmp_path, capfd, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = "".join(f"Łódź,{1990 + year},{30 + year * 7 % 23}\n" for year in range(20))
    Path("rain.csv").write_text(f"station,year,value\n{rows}", encoding="utf-8")
    Path("study.toml").write_text('[series]\npath = "rain.csv"\nduration = "1d"\n')
    assert "--out tables.xlsx" in georfa_command(capfd, "run", "study.toml", "--no-report").out
    assert Path("atlas/tables/stations.csv").read_bytes().startswith(b"station,")
    assert georfa_command(capfd, "export", "atlas", "--out", "tables.xlsx").status == 0
    book = openpyxl.load_workbook("tables.xlsx")
    assert book["stations"]["A2"].value == "Łódź"
    assert book.sheetnames == [*georfa.Atlas.open("atlas").tables, "about"]
    assert "For Excel" in georfa_command(capfd, "estimate", "atlas", "--out", "site.csv").err
    arguments = "rain.csv", "--duration", "1d", "--details", "details.xlsx"
    assert georfa_command(capfd, "extremes", *arguments).status == 0
    assert openpyxl.load_workbook("details.xlsx")["sites"]["A2"].value == "Łódź"
    refused = georfa_command(capfd, "export", "atlas", "--out", "tables.xlsx", "--unit", "in")
    assert refused.status == 2 and "Leave out unit" in refused.err
