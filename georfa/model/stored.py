"""An atlas as a folder: its manifest, the checksums that show it whole, and its format."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self
from zipfile import BadZipFile

import pandas as pd
import shapely
from shapely.errors import ShapelyError

from georfa.core.grid import Grid
from georfa.core.map_layers import MapLayers
from georfa.core.text import unescape
from georfa.errors import InputError, Notice, name_some, suggest, warn
from georfa.model import format_1, format_2, format_3
from georfa.model.quantile_model import QuantileModel

# Each released version and its module. A run writes the latest.
_FORMATS = {1: format_1, 2: format_2, 3: format_3}
FORMAT_VERSION = max(_FORMATS)
latest_format = _FORMATS[FORMAT_VERSION]
MANIFEST = "atlas.json"
_TEXT_COLUMNS = ("station", "site", "region")
# From 3.1 pandas reads every float exactly, and deprecates the option.
_EXACT_FLOATS = (
    {"float_precision": "round_trip"}
    if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
    else {}
)


def checksum(path: Path) -> str:
    """The SHA-256 of a file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def with_files(metadata: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The metadata with every file now in the folder.

    A run only adds files, so each is summed once.
    """
    files = dict(metadata.get("files", {}))
    for path in sorted(folder.rglob("*")):
        name = path.relative_to(folder).as_posix()
        if path.is_file() and name != MANIFEST and name not in files:
            files[name] = {"bytes": path.stat().st_size, "sha256": checksum(path)}
    others = {key: value for key, value in metadata.items() if key != "files"}
    return {"format_version": FORMAT_VERSION, **others, "files": files}


def write_manifest(folder: Path, metadata: dict[str, Any]) -> None:
    """Write atlas.json, which makes the folder an atlas."""
    text = json.dumps(with_files(metadata, folder), indent=1, ensure_ascii=False)
    (folder / MANIFEST).write_text(text + "\n", encoding="utf-8")


def damaged(folder: Path, cause: str) -> InputError:
    """The error for an atlas that cannot be trusted."""
    return InputError(
        f"The atlas {folder} is damaged: {cause}. Restore it from a copy, or run its study again."
    )


def read_manifest(folder: Path) -> dict[str, Any]:
    """The content of atlas.json, if it is sound and of a format that this version knows."""
    if not (folder / MANIFEST).is_file():
        cause = f"it holds no {MANIFEST}" if folder.is_dir() else "there is no such folder"
        raise InputError(
            f"{folder} is not an atlas: {cause}. Give the folder that `georfa run` wrote."
        )
    try:
        metadata = json.loads((folder / MANIFEST).read_text(encoding="utf-8-sig"))
    except (ValueError, OSError):
        raise damaged(folder, f"{MANIFEST} is not readable as JSON") from None
    version = metadata.get("format_version") if isinstance(metadata, dict) else None
    if type(version) is not int or version < 1:
        raise damaged(folder, f"{MANIFEST} has no valid format_version")
    if version > FORMAT_VERSION:
        raise InputError(
            f"The atlas {folder} has format version {version}, "
            f"newer than this georfa reads ({FORMAT_VERSION}). Upgrade georfa."
        )
    for key, kind in format_1.REQUIRED_KEYS.items():
        if not isinstance(metadata.get(key), kind):
            raise damaged(folder, f"{MANIFEST} lacks '{key}'")
    if not all(
        isinstance(entry, dict) and {"bytes", "sha256"} <= set(entry)
        for entry in metadata["files"].values()
    ):
        raise damaged(folder, f"the list of files in {MANIFEST} is incomplete")
    return dict(metadata)


def listed_files(folder: Path) -> list[str] | None:
    """The files that belong to the atlas in a folder, or None if the folder is no atlas."""
    try:
        return list(read_manifest(folder)["files"])
    except InputError:
        return None


def verify(folder: Path, metadata: dict[str, Any], name: str) -> Path:
    """The path of one of the atlas's files, once it is known to be as it was written."""
    path = folder / name
    if not path.is_file():
        raise damaged(folder, f"{name} is missing")
    if checksum(path) != metadata["files"].get(name, {}).get("sha256"):
        raise damaged(folder, f"{name} has changed since it was written")
    return path


def read_own_table(path: Path | str) -> pd.DataFrame:
    """Read back a CSV file from `write_table`."""
    frame = pd.read_csv(
        path,
        dtype=dict.fromkeys(_TEXT_COLUMNS, str),
        keep_default_na=False,
        na_values=[""],
        low_memory=False,
        **_EXACT_FLOATS,
    )
    for name, column in frame.items():
        if column.dtype.kind == "O" and any(
            isinstance(cell, str) and cell[:1] == "'" for cell in column.unique()
        ):
            frame[name] = column.map(unescape, na_action="ignore")
    return frame.rename(columns=unescape)


class StoredAtlas:
    """An atlas folder with its model in memory: all that an output is made from."""

    def __init__(self, path: Path, metadata: dict[str, Any], model: QuantileModel) -> None:
        self.path = path
        self.metadata = metadata
        self.model = model

    @classmethod
    def open(cls, path: str | Path) -> Self:
        """Open an atlas folder. One that is damaged, or of a newer format, is refused.

        Parameters
        ----------
        path
            The folder that `run` wrote.

        Returns
        -------
        Atlas
            The atlas, which needs none of its study's files.

        Examples
        --------
        >>> import georfa
        >>> georfa.Atlas.open("demo/atlas").title
        'Golestan, 1-day rainfall'
        """
        folder = Path(path)
        metadata = read_manifest(folder)
        for name in metadata["files"]:
            if name.startswith("model/"):
                verify(folder, metadata, name)
        try:
            stored = _FORMATS[metadata["format_version"]]
            model = stored.read_model(folder)
            model = replace(model, notices=stored.read_notices(folder, model, metadata))
        except (
            OSError,
            EOFError,
            ValueError,
            KeyError,
            TypeError,
            BadZipFile,
            ShapelyError,
        ) as error:
            raise damaged(folder, f"its model cannot be read ({error})") from None
        altered = [
            name
            for name, entry in metadata["files"].items()
            if name.endswith((".tif", ".csv"))
            and not ((folder / name).is_file() and (folder / name).stat().st_size == entry["bytes"])
        ]
        if altered:
            warn(
                "atlas_files_changed",
                f"Missing or changed in {folder}: {name_some(altered)}. "
                "Point estimates do not depend on them.",
            )
        return cls(folder.resolve(), metadata, model)

    def __repr__(self) -> str:
        return f"<Atlas {self.title!r} in {self.path}>"

    @property
    def title(self) -> str:
        """The study's title."""
        return str(self.metadata["title"])

    @property
    def unit(self) -> str:
        """The unit of the tables and rasters: "mm" or "m3/s"."""
        return self.model.adjustments.quantity.unit

    @property
    def durations(self) -> list[int]:
        """The mapped durations, in minutes."""
        return list(self.model.adjustments.durations)

    @property
    def return_periods(self) -> list[float]:
        """The mapped return periods, in years."""
        return list(self.model.adjustments.return_periods)

    @property
    def warnings(self) -> list[str]:
        """What the run warned of."""
        return list(self.metadata["warnings"])

    @property
    def tables(self) -> list[str]:
        """The names that `table` takes."""
        names = [Path(name).stem for name in self.metadata["files"] if name.startswith("tables/")]
        return list(dict.fromkeys([*names, "notices"]))

    @cached_property
    def _method(self) -> pd.DataFrame | None:
        """The table "method", which every raster quotes. Formats 1 and 2 have none."""
        return self.table("method") if self.has_table("method") else None

    def label(self, minutes: int) -> str:
        """The name of a duration in file names.

        Parameters
        ----------
        minutes
            The duration.

        Returns
        -------
        str
            Such as "1d" for an observation day, or "24h" for any 24 hours.

        Examples
        --------
        >>> import georfa
        >>> georfa.Atlas.open("demo/atlas").label(1440)
        '1d'
        """
        return self.model.adjustments.label(minutes)

    def has_table(self, name: str) -> bool:
        """Whether the step that makes this table was part of the run.

        Parameters
        ----------
        name
            The table's name.

        Returns
        -------
        bool
            Whether `table` can give it.

        Examples
        --------
        >>> import georfa
        >>> georfa.Atlas.open("demo/atlas").has_table("screening")
        False
        """
        return name in self.tables

    def table(self, name: str) -> pd.DataFrame:
        """One of the atlas's tables.

        Parameters
        ----------
        name
            One of `tables`, such as "stations", "regions" or "validation".

        Returns
        -------
        DataFrame
            The table, with ids as text. docs/atlas.md lists the columns.

        Examples
        --------
        >>> import georfa
        >>> georfa.Atlas.open("demo/atlas").table("regions")["distribution"].tolist()
        ['pe3', 'gev', 'glo', 'glo', 'gev']
        """

        if name == "seasonality" and not self.has_table(name):
            raise InputError(f"This atlas has no seasons, because {why_undated(self)}")
        if not self.has_table(name):
            raise InputError(f"This atlas has no table '{name}'. {suggest(name, self.tables)}")
        if name == "notices" and self.metadata["format_version"] < 3:
            told = (Notice(format_1.UNCLASSIFIED, "", text, scope="run") for text in self.warnings)
            return notice_table([*self.model.notices, *told])
        table = read_own_table(verify(self.path, self.metadata, f"tables/{name}.csv"))
        is_dated = name in ("extremes", "largest_storms") and "date" in table
        return table.astype({"date": "datetime64[s]"}) if is_dated else table


def why_undated(atlas: StoredAtlas) -> str:
    """Why an atlas does not know when its extremes came, and what would tell it."""
    if not atlas.has_table("extremes"):
        return "site statistics have no dates. Give its study the series."
    if atlas.metadata["format_version"] < 3:
        return "it was saved without dates. If its records have them, run its study again."
    return "its annual values have no dates. Give dated series, or a date beside each year."


def model_with_gauges(atlas: StoredAtlas) -> QuantileModel:
    """An atlas's model, with the gauges' own quantiles even where its format keeps them apart."""
    if atlas.model.gauges is not None:
        return atlas.model
    return replace(atlas.model, gauges=format_1.read_gauges(atlas.model, atlas.table))


def atlas_grid(atlas: StoredAtlas) -> Grid | None:
    """The cells of an atlas's rasters, if it has any."""
    return format_1.read_grid(atlas.metadata["grid"]) if atlas.metadata["grid"] else None


def atlas_map_layers(atlas: StoredAtlas) -> MapLayers:
    """What an atlas's maps show. One of format 1 gets the built-in geography."""
    is_first = atlas.metadata["format_version"] == 1
    return MapLayers() if is_first else format_2.read_map_layers(atlas.path)


def atlas_coast(atlas: StoredAtlas) -> shapely.Geometry | None:
    """The coastlines of an atlas's maps, if it has any."""
    return format_1.read_coast(atlas.path)


def notice_table(notices: Iterable[Notice]) -> pd.DataFrame:
    """The table "notices". One that was split by region or duration has one row."""
    rows = [[each.code, each.level, each.scope, each.detail or each.short] for each in notices]
    table = pd.DataFrame(rows, columns=["code", "level", "scope", "message"])
    return table.drop_duplicates(ignore_index=True)
