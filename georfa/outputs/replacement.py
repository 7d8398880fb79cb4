"""Replace an atlas folder whole or not at all, and keep the user's own files in it."""

import ctypes
import errno
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from filelock import lock_descriptor

from georfa.errors import GeorfaError, InputError, name_some, warn
from georfa.model.stored import MANIFEST, listed_files

_MARK = ".georfa-"
# Files that a GIS keeps beside a data set. Beside its successor they would show old overviews or
# corrupt it.
_COMPANIONS = (".ovr", "-wal", "-shm", "-journal")
_STATISTICS_CACHE = ".aux.xml"


@contextmanager
def replacing(out: Path) -> Iterator[Path]:
    """Yield an empty folder to build an atlas in, and put it in the place of `out` if the block
    succeeds.
    """
    out = out.resolve()
    try:
        if not out.exists():
            out.parent.mkdir(parents=True, exist_ok=True)
        # A mount point cannot be renamed, and renaming the working directory would strand the
        # user's shell.
        pinned = out.is_dir() and (
            os.path.ismount(out)
            or Path.cwd().is_relative_to(out)
            or not os.access(out.parent, os.W_OK)
        )
        stem = out / _MARK if pinned else out.parent / f".{out.name}{_MARK}"
        _check_replaceable(out)
        lock = _take_lock(Path(f"{stem}lock"), out)
    except OSError as error:
        raise InputError(
            f"Cannot write an atlas to {out}: {error.strerror}. Choose another folder."
        ) from None
    staging, previous = Path(f"{stem}new"), Path(f"{stem}previous")
    try:
        _recover(out, staging, previous)
        staging.mkdir()
        yield staging
        _check_replaceable(out)
        _flush(staging)
        if not out.exists():
            staging.rename(out)
        elif pinned:
            _replace_contents(out, staging)
        else:
            _replace_folder(out, staging, previous)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise GeorfaError(
                f"No room to write {out}: {error.strerror}. An earlier atlas there is unchanged."
            ) from None
        raise
    finally:
        _recover(out, staging, previous)
        # Windows refuses to remove an open file, and there the empty lock file stays.
        with lock, suppress(OSError):
            Path(lock.name).unlink()


def _take_lock(path: Path, out: Path) -> BinaryIO:
    """An open file whose lock the system releases however this process ends."""
    file = path.open("ab")
    with suppress(FileNotFoundError):
        # A run removes its lock file before it lets go, and a lock on a removed file would exclude
        # nobody.
        if lock_descriptor(file.fileno(), blocking=False) and os.path.samestat(
            os.fstat(file.fileno()), path.stat()
        ):
            return file
    file.close()
    raise InputError(f"Another run is writing to {out}. Wait for it, or choose another folder.")


def _check_replaceable(out: Path) -> None:
    if not out.exists():
        return
    if not out.is_dir():
        raise InputError(f"{out} is a file. Give a folder for the atlas.")
    if any(_MARK not in entry.name for entry in out.iterdir()) and listed_files(out) is None:
        raise InputError(
            f"{out} holds files but is not an atlas that this version can replace, "
            "so it is left alone. Choose a new or empty folder."
        )


def _recover(out: Path, staging: Path, previous: Path) -> None:
    """Undo what a failed or killed run left behind."""
    if previous.exists() and not out.exists():
        previous.rename(out)
    for leftover in (staging, previous):
        shutil.rmtree(leftover, ignore_errors=True)


def _files(folder: Path) -> list[Path]:
    return [
        path.relative_to(folder)
        for path in folder.rglob("*")
        if path.is_symlink() or not path.is_dir()
    ]


def _flush(folder: Path) -> None:
    # Without this, a power cut soon after the swap could leave empty files under final names.
    for name in _files(folder):
        with (folder / name).open("rb+") as file:
            os.fsync(file.fileno())


def _sort_out(out: Path, staging: Path) -> tuple[list[Path], dict[Path, Path]]:
    """The old atlas's files, and for each of the user's own files the name that it keeps."""
    ours = {*(listed_files(out) or ()), MANIFEST}
    taken = {name.as_posix() for name in _files(staging)}
    stale, kept = [], {}
    for name in _files(out):
        text = name.as_posix()
        if name.parts[0].startswith(_MARK):
            continue
        if text.removesuffix(_STATISTICS_CACHE) in ours:
            stale.append(name)
            continue
        kept[name] = name
        if os.path.lexists(staging / name) or any(
            text.removesuffix(ending) in taken for ending in _COMPANIONS
        ):
            while os.path.lexists(out / kept[name]):
                kept[name] = name.with_name(f"kept_{kept[name].name}")
    if renamed := [new.as_posix() for old, new in kept.items() if old != new]:
        warn(
            "Files of yours were in the way of the new atlas, "
            f"and are now named {name_some(renamed)}."
        )
    return stale, kept


def _replace_folder(out: Path, staging: Path, previous: Path) -> None:
    _, kept = _sort_out(out, staging)
    for folder in (path for path in out.rglob("*") if path.is_dir() and not path.is_symlink()):
        if not any(folder.iterdir()):
            (staging / folder.relative_to(out)).mkdir(parents=True, exist_ok=True)
    # Linked in before the swap, the user's files are never absent from `out`.
    for old, new in kept.items():
        (staging / new).parent.mkdir(parents=True, exist_ok=True)
        try:
            os.link(out / old, staging / new, follow_symlinks=False)
        except (OSError, NotImplementedError):
            shutil.copy2(out / old, staging / new, follow_symlinks=False)
    shutil.copymode(out, staging)
    if not _exchange(out, staging):
        try:
            out.rename(previous)
        except PermissionError:
            raise GeorfaError(
                f"Cannot replace {out}: close the programs that have its files open."
            ) from None
        staging.rename(out)


def _replace_contents(out: Path, staging: Path) -> None:
    stale, kept = _sort_out(out, staging)
    for old, new in kept.items():
        if old != new:
            (out / old).rename(out / new)
    # The manifest goes last: until then its checksums expose a mixed atlas as damaged.
    fresh = sorted(_files(staging), key=lambda name: name.as_posix() == MANIFEST)
    for name in set(stale) - set(fresh):
        (out / name).unlink()
    for name in fresh:
        (out / name).parent.mkdir(parents=True, exist_ok=True)
        (staging / name).replace(out / name)


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step where the system can."""
    if sys.platform == "win32":
        return False
    system = ctypes.CDLL(None)
    names = os.fsencode(first), os.fsencode(second)
    working_directory, swap = -100, 2
    if hasattr(system, "renameat2"):
        return bool(
            system.renameat2(working_directory, names[0], working_directory, names[1], swap) == 0
        )
    return hasattr(system, "renamex_np") and system.renamex_np(*names, swap) == 0
