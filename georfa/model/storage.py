"""JSON files with their arrays beside them, as every format keeps them. Nothing is pickled."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Stored = dict[str, Any]
Arrays = Mapping[str, NDArray[Any]]


def read_json(path: Path) -> Stored:
    return json.loads(path.read_text(encoding="utf-8"))


def write_json(content: Stored, path: Path) -> None:
    text = json.dumps(content, allow_nan=False, default=lambda number: number.item())
    path.write_text(text, encoding="utf-8")


def read_arrays(path: Path) -> Arrays:
    with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
        return dict(arrays)


class ArrayNames:
    """Names the arrays of an .npz file as they are met. One that is used twice is stored once."""

    def __init__(self) -> None:
        self.named: dict[str, Any] = {}
        self._names: dict[int, str] = {}

    def refer(self, array: NDArray[Any] | None) -> Stored | None:
        if array is None:
            return None
        name = self._names.setdefault(id(array), f"array_{len(self._names)}")
        self.named[name] = array
        return {"kind": "array", "name": name}


def named_array(reference: Stored, arrays: Arrays) -> NDArray[Any]:
    return arrays[reference["name"]]


class Keys:
    """The keys that one object is stored under, for reading and writing alike.

    A key is its field's name, until that is renamed: it then stays, as `key="field"`.
    """

    def __init__(self, *same: str, **renamed: str) -> None:
        self._fields = dict(zip(same, same, strict=True)) | renamed

    def read(self, stored: Stored, arrays: Arrays | None = None) -> dict[str, Any]:
        """The fields, as arguments of their class."""
        values = {name: stored[key] for key, name in self._fields.items()}
        return {
            name: named_array(value, arrays or {}) if isinstance(value, dict) else value
            for name, value in values.items()
        }

    def write(self, source: object, arrays: ArrayNames | None = None) -> Stored:
        """An object's fields by their keys."""
        values = {key: getattr(source, name) for key, name in self._fields.items()}
        return {
            key: arrays.refer(value) if arrays and isinstance(value, np.ndarray) else value
            for key, value in values.items()
        }
