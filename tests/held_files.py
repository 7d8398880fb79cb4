"""Files that another program has open, as Windows treats them."""

import errno
import math
import os
from pathlib import Path

from georfa.outputs import files, replacement


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file()
    }


def hold(monkeypatch, held, times=math.inf):
    """Refuse, so many times, to move, replace or remove a file, or to move a folder above it."""
    refused = []

    def guarded(function):
        def call(*paths, **options):
            if len(refused) < times and any(held.is_relative_to(Path(path)) for path in paths):
                refused.append(paths)
                raise PermissionError(errno.EACCES, "It is being used by another process")
            return function(*paths, **options)

        return call

    for name in ("rename", "replace", "unlink"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))
    monkeypatch.setattr(replacement, "_exchange", lambda first, second: False)
    monkeypatch.setattr(files, "_WAITS", (0,) * len(files._WAITS))
