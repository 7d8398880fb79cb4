"""Files that appear whole or not at all, also where other programs hold files open."""

import os
import secrets
import shutil
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO, TypeVar

from georfa.errors import GeorfaError, InputError

Result = TypeVar("Result")

# A virus scanner or an indexer lets go of a file within a few seconds.
_WAITS = (0.05, 0.1, 0.2, 0.4, 0.75, 1.5)


class HeldFileError(InputError):
    """A file that cannot be moved or replaced, which on Windows is any that is open."""

    def __init__(self, path: Path) -> None:
        super().__init__(
            f"Cannot replace {path}: another program has it open, such as QGIS or Excel, or it is "
            "write-protected. Nothing was changed. Close it and try again, or write elsewhere."
        )


class StrandedError(GeorfaError):
    """A replacement failed, and the earlier files could not all be put back."""


def patiently(action: Callable[[], Result]) -> Result:
    """Do something to a file, and try again for three seconds if it is held."""
    for wait in _WAITS:
        with suppress(PermissionError):
            return action()
        time.sleep(wait)
    return action()


def move_together(folder: Path, changes: Mapping[Path, Path | None], aside: Path) -> None:
    """Give each name within a folder the content of another file, or none: all, or not one.

    The earlier files go `aside` first, so that none is ever seen beside a new one. The last name
    is the first to go.
    """
    moves = [(folder / name, aside / name, name) for name in reversed(list(changes))]
    moves = [move for move in moves if os.path.lexists(move[0])]
    if blocked := next((old for old, _, _ in moves if old.is_dir() and not old.is_symlink()), None):
        raise InputError(f"{blocked} is a folder, where a file is to be written. Move it away.")
    moves += [(new, folder / name, name) for name, new in changes.items() if new is not None]
    done: list[tuple[Path, Path]] = []
    try:
        for source, target, name in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            # Listed first, since Ctrl-C can come between a move and the next line.
            done.append((source, target))
            try:
                patiently(partial(os.replace, source, target))
            except PermissionError:
                raise HeldFileError(folder / name) from None
    except BaseException:
        _move_back(done, folder, aside)
        raise


def _move_back(moves: list[tuple[Path, Path]], folder: Path, aside: Path) -> None:
    for source, target in reversed(moves):
        try:
            if not os.path.lexists(source) and os.path.lexists(target):
                patiently(partial(os.replace, target, source))
        except OSError as error:
            raise StrandedError(
                f"Writing into {folder} failed, and {target} could not be moved back: "
                f"{error.strerror}. Do not use the files there. The earlier ones are in {aside}."
            ) from error


def _new_folder(parent: Path, start: str) -> Path:
    # Not `mkdtemp`: on Windows its files keep their owner-only permissions wherever they are moved.
    (folder := parent / f"{start}{secrets.token_hex(4)}").mkdir()
    return folder


@contextmanager
def drafts(folder: Path, *, stale: Iterable[str] = ()) -> Iterator[Path]:
    """A scratch folder.

    Files left in it move into `folder` if the block succeeds, and the `stale` ones there go.
    Otherwise nothing there changes.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(
            f"{folder} is a file, or lies inside one. Give a folder to write into."
        ) from None
    except OSError as error:
        raise write_failure(folder, error) from error
    scratch = None
    try:
        scratch = _new_folder(folder, ".unfinished-")
        yield scratch
        ready = {Path(each.name): each for each in sorted(scratch.iterdir()) if each.is_file()}
        move_together(folder, dict.fromkeys(map(Path, stale)) | ready, scratch / "earlier")
    except StrandedError:
        scratch = None
        raise
    except OSError as error:
        raise write_failure(folder, error) from error
    finally:
        if scratch is not None:
            remove_folder(scratch)


def remove_folder(folder: Path) -> None:
    """Remove a folder of our own, as far as other programs allow."""
    with suppress(OSError):
        patiently(partial(shutil.rmtree, folder))
    shutil.rmtree(folder, ignore_errors=True)


def suits_libraries(folder: Path) -> bool:
    """Whether a folder has the plain name and the locks that NetCDF's library needs."""
    from filelock import lock_descriptor

    probe = folder / ".lock"
    try:
        with probe.open("ab") as file:
            has_locks = lock_descriptor(file.fileno(), blocking=False)
            return has_locks and str(folder.resolve()).isascii()
    except OSError:
        return False
    finally:
        with suppress(OSError):
            patiently(probe.unlink)


@contextmanager
def written_locally(path: Path) -> Iterator[Path]:
    """A name in ASCII on a local disk, whose file is then copied to `path`.

    SQLite, HDF5 and HEC-DSS need locks, which a shared drive may lack. On Windows the last two
    cannot open a path with other letters, and a user's own temporary folder may have some.
    """
    places = [tempfile.gettempdir(), *map(os.environ.get, ("PUBLIC", "PROGRAMDATA"))]
    plain = (each for each in places if each and each.isascii() and os.access(each, os.W_OK))
    local = Path(tempfile.mkdtemp(prefix="georfa-", dir=next(plain, None)))
    try:
        yield (draft := local / f"draft{path.suffix.lower()}")
        # A copy takes the permissions of the folder that it is made in.
        shutil.copyfile(draft, path)
    finally:
        remove_folder(local)


@contextmanager
def library_writes(*errors: type[BaseException]) -> Iterator[None]:
    """GDAL and netCDF have their own errors for a failed write.

    Make them OSErrors, which `drafts` explains.
    """
    try:
        yield
    except errors as error:
        raise OSError(str(error.__cause__ or error)) from error


def write_failure(folder: Path, error: OSError) -> GeorfaError:
    reason = (error.strerror or str(error)).rstrip(".")
    if isinstance(error, PermissionError | IsADirectoryError):
        return InputError(
            f"Cannot write into {folder}: {reason}. "
            "Close any program that holds its files, or choose another folder."
        )
    return GeorfaError(
        f"Could not write into {folder}: {reason}. "
        "If the disk is full, free some space or choose another."
    )


@contextmanager
def whole_file(path: Path) -> Iterator[BinaryIO]:
    """A stream whose content takes the name `path` only once it is complete."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give a file name.")
    draft = path.with_name(f".{path.name[:100]}.{secrets.token_hex(4)}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as stream:
            yield stream
        try:
            patiently(partial(os.replace, draft, path))
        except PermissionError:
            raise HeldFileError(path) from None
    except (PermissionError, FileExistsError, NotADirectoryError) as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}. Choose another place."
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()
