"""Atlases that a release saved give the answers that they gave."""

import importlib
import json
import os
import shutil
import sys
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import released

import georfa
from georfa.model import format_1, format_2, format_3
from georfa.model.stored import read_manifest, write_manifest

pytestmark = pytest.mark.filterwarnings("ignore::georfa.errors.GeorfaWarning")
folders = pytest.mark.parametrize("folder", released.FOLDERS.values(), ids=released.FOLDERS)


def assert_recorded_answers(folder):
    answers = released.answers(georfa.Atlas.open(folder / "atlas"))
    assert set(answers) == {path.stem for path in (folder / "answers").iterdir()}
    for name, found in answers.items():
        texts = [column for column in found if not pd.api.types.is_numeric_dtype(found[column])]
        recorded = pd.read_csv(folder / "answers" / f"{name}.csv", dtype=dict.fromkeys(texts, str))
        recorded[texts] = recorded[texts].fillna("")
        # Cells are in single precision.
        tolerance = 2e-7 if name == "cells" else 1e-9
        pd.testing.assert_frame_equal(found, recorded, check_dtype=False, rtol=tolerance, atol=0)


@folders
def test_a_released_atlas_gives_its_recorded_answers(folder):
    assert_recorded_answers(folder)


@folders
def test_a_released_atlas_and_its_study_open_whole(folder):
    with warnings.catch_warnings(action="error"):
        atlas = georfa.Atlas.open(folder / "atlas")
    assert all(len(atlas.table(name).columns) for name in atlas.tables)
    assert georfa.Study.open(folder / "study.toml").title == atlas.title


def test_the_first_atlas_gives_the_estimates_recorded_at_its_release():
    recorded = pd.read_csv(released.FORMAT_1 / "estimates.csv")
    found = georfa.Atlas.open(released.FORMAT_1 / "atlas").estimate(
        points=released.FORMAT_1 / "points.csv"
    )
    columns = ["estimate", "lower", "upper", "index", "index_se"]
    np.testing.assert_allclose(found[columns], recorded[columns], rtol=1e-9)


@folders
def test_no_constant_of_the_fitting_code_moves_a_saved_answer(folder, monkeypatch):
    importlib.import_module("georfa.pipeline")
    layers = tuple(
        f"georfa.{name}"
        for name in ("method", "model", "climate", "growth", "surface", "durations")
    )
    # Facts of mathematics, the calendar and the Earth.
    facts = {"NORMAL_95", "MINUTES_PER_DAY", "MEAN_RADIUS_KM", "KM_PER_DEGREE", "FORMAT_VERSION"}
    changed = set()
    for path, module in list(sys.modules.items()):
        if not path.startswith(layers) or module in (format_1, format_2, format_3):
            continue
        for name, value in list(vars(module).items()):
            if name not in facts and type(value) in (int, float):
                monkeypatch.setattr(module, name, 3 * value)
                changed.add(name)
    assert changed >= {"BLEND_PLACE_KM", "SLOPE_MARGIN", "BOUNDARY_TOLERANCE_KM", "RANGE_SLACK"}
    assert_recorded_answers(folder)


def without_sentences(stored):
    sentences = ("region_notes", "cautions", "basis", "doubts")
    return {key: value for key, value in stored.items() if key not in sentences}


@folders
def test_a_model_is_written_with_the_keys_and_values_of_the_release(folder, tmp_path):
    stored = {1: format_1, 2: format_2}[read_manifest(folder / "atlas")["format_version"]]
    stored.write_model(stored.read_model(folder / "atlas"), tmp_path)
    if stored is format_2:
        stored.write_map_layers(stored.read_map_layers(folder / "atlas"), tmp_path)
    paths = [path for path in (folder / "atlas" / "model").iterdir() if path.suffix != ".wkb"]
    assert {path.name for path in paths} == {path.name for path in (tmp_path / "model").iterdir()}
    for path in paths:
        again = tmp_path / "model" / path.name
        if path.suffix == ".json":
            # The sentences are notices now, which format 3 stores. The answers hold their words.
            expected = json.loads(path.read_text(), object_hook=without_sentences)
            assert json.loads(again.read_text()) == expected
        else:
            with np.load(again) as found, np.load(path) as expected:
                np.testing.assert_equal(dict(found), dict(expected))


def test_a_model_that_the_format_cannot_hold_is_not_written(tmp_path):
    design = format_1.read_model(released.FORMAT_1 / "atlas")
    growth = replace(design.growth, blending=replace(design.growth.blending, place_km=8.0))
    with pytest.raises(georfa.GeorfaError, match="fixes the size of a place at 4"):
        format_1.write_model(replace(design, growth=growth), tmp_path)


@pytest.mark.parametrize("name", ["design.json", "growth.npz", "surfaces.json", "surfaces.npz"])
def test_a_model_that_cannot_be_read_is_refused_even_if_its_checksum_fits(tmp_path, name):
    folder = shutil.copytree(released.FOLDERS["low_flows"] / "atlas", tmp_path / "atlas")
    os.truncate(folder / "model" / name, 100)
    write_manifest(folder, read_manifest(folder) | {"files": {}})
    with pytest.raises(georfa.InputError, match="damaged: its model cannot be read"):
        georfa.Atlas.open(folder)
