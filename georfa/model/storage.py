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
