"""Files that appear whole or not at all."""

import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from georfa.errors import GeorfaError, InputError


@contextmanager
def drafts(folder: Path) -> Iterator[Path]:
    """A scratch folder.

    Files left in it move into `folder` if the block succeeds; otherwise nothing there changes.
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
        scratch = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=folder))
        yield scratch
        for draft in sorted(scratch.iterdir()):
            if draft.is_file():
                draft.replace(folder / draft.name)
    except OSError as error:
        raise write_failure(folder, error) from error
    finally:
        if scratch is not None:
            shutil.rmtree(scratch, ignore_errors=True)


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
    partial = path.with_name(f".{path.name[:100]}.{secrets.token_hex(4)}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as stream:
            yield stream
        partial.replace(path)
    except (PermissionError, FileExistsError, NotADirectoryError) as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}. Close it, or choose another place."
        ) from None
    finally:
        if partial.exists():
            partial.unlink()
