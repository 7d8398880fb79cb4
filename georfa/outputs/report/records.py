"""The report's tables of input files and settings."""

import json
from collections.abc import Iterator
from pathlib import PureWindowsPath
from typing import Any

import pandas as pd

from georfa.outputs.content import AtlasContent
from georfa.outputs.report.layout import (
    ColumnStyles,
    ReportTable,
    make_table,
)


def records(content: AtlasContent) -> list[ReportTable]:
    """What it takes to repeat the run."""
    metadata = content.atlas.metadata
    settings = pd.DataFrame(_flattened(metadata["settings"]), columns=["key", "value"])
    tables = make_table(
        "Settings",
        "Defaults included. All are in atlas.json.",
        settings,
        {"key": ("Key", str), "value": ("Value", str)},
        open_rows=0,
    )
    inputs = pd.DataFrame(
        [(_file_name(path), checksum) for path, checksum in metadata["inputs"].items()],
        columns=["file", "sha256"],
    )
    columns: ColumnStyles = {"file": ("File", str), "sha256": ("SHA-256", str)}
    return make_table("Input files", "", inputs, columns, open_rows=0) + tables


def _file_name(path: str) -> str:
    """A client has no use for the folders of the analyst's computer."""
    return PureWindowsPath(path).name


def _flattened(settings: dict[Any, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    paths = (
        "path",
        "raster",
        "distance_to",
        "sea_fetch",
        "boundary",
        "template",
        "curves",
        "polygons",
        "layers",
        "temperature",
    )
    for key, value in settings.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        elif key == "series" and value:
            yield from _flattened(dict(enumerate(value, 1)), "series.")
        elif key in paths and value:
            yield (
                prefix + key,
                ", ".join(
                    _file_name(str(each))
                    for each in (value if isinstance(value, list) else [value])
                ),
            )
        elif value not in (None, [], ""):
            yield prefix + key, json.dumps(value, ensure_ascii=False)
