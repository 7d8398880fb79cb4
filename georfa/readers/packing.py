"""Long records kept compressed in memory until their turn comes.

Regular times and mostly dry values take a few hundredths of their size, and lose nothing.
"""

import io
import pickle
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np

Value = TypeVar("Value")
# Gives its value when called.
Kept = Callable[[], Value]

_LEAST_VALUES = 1000


def keep(value: Value, *, packed: bool) -> Kept[Value]:
    """A table, or any object with arrays in it: as it is, or packed.

    >>> keep({"ticks": np.arange(5000)}, packed=True)()["ticks"][-1].item()
    4999
    """
    if not packed:
        return lambda: value
    _Packer(stream := io.BytesIO(), protocol=5).dump(value)
    return partial(pickle.loads, stream.getvalue())


class _Packer(pickle.Pickler):
    def reducer_override(self, array: Any) -> Any:
        if type(array) is not np.ndarray or array.dtype.hasobject or array.size < _LEAST_VALUES:
            return NotImplemented
        import pyarrow

        flat = array.ravel()
        if array.dtype.kind in "iuM":
            # Steps that overflow wrap round, and back again when they are added up.
            flat = flat.view(f"i{array.itemsize}")
            flat = np.diff(flat, prepend=flat.dtype.type(0))
        packed = pyarrow.compress(flat.view(np.uint8), "zstd", asbytes=True)
        return _unpack, (packed, array.dtype, array.shape, array.nbytes)


def _unpack(packed: bytes, dtype: np.dtype, shape: tuple[int, ...], size: int) -> np.ndarray:
    import pyarrow

    flat = np.frombuffer(pyarrow.decompress(packed, size, "zstd"), dtype)
    if dtype.kind in "iuM":
        whole = f"i{dtype.itemsize}"
        return np.cumsum(flat.view(whole), dtype=whole).view(dtype).reshape(shape)
    return flat.reshape(shape)
