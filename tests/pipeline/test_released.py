"""Atlases that a release saved give the answers that they gave."""

import warnings

import pandas as pd
import pytest
import released

import georfa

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
