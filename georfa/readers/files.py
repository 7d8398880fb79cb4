"""Files found, unpacked within the size limit, and decoded from any encoding."""

import bz2
import codecs
import glob
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable
from itertools import pairwise
from pathlib import Path
from typing import Any

from georfa.core import limits
from georfa.core.text import Notes
from georfa.errors import InputError, name_some, nearest_word

_PACKERS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ": lzma.open}
_PACKERS |= {b"BZh%d1AY" % level: bz2.open for level in range(1, 10)}
# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_LATIN_PAGES = ("cp1252", "cp1250", "cp850", "mac_roman")
_OTHER_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "koi8_r"]
_OTHER_PAGES += ["cp932", "gb18030", "cp949", "big5"]  # two bytes a character
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_FOREIGN_WORD = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][@-\xff]*")
# Up to this size a packed file is unpacked at once; a larger one is measured first.
_UNPACKED_AT_ONCE = 256 * 1024**2
# The data file among the notes that DWD and the Bureau of Meteorology zip with it.
_AGENCY_MEMBER = re.compile(r"(^|/)(produkt_[^/]*|IDCJAC0009[^/]*_Data\.csv)$")

_PACKED = (".gz", ".bz2", ".xz", ".zip")
_TABLES: tuple[str, ...] = (".csv", ".tsv", ".txt", ".dat", ".dly", ".rdb", ".tab", ".parquet")
_TABLES += (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
# What agencies and people put beside their data.
_PAPERWORK = re.compile(
    r"(readme|licen[cs]e|metadaten_|metadata|sources\.|elements\.).*|.*_note\.txt", re.I
)


def require_file(path: Path) -> None:
    """Refuse a path that is not there, and offer the nearest name that is."""
    if path.exists():
        return
    beside = sorted(other.name for other in path.parent.iterdir()) if path.parent.is_dir() else []
    nearest = nearest_word(path.name, beside)
    advice = "Check the path." if nearest is None else f"Did you mean '{nearest}'?"
    raise InputError(f"{path}: no such file. {advice}")


def check_size(size: float, path: Path) -> None:
    advice = "Split it into smaller files."
    limits.check_limit(size, limits.UNPACKED_BYTES, f"bytes unpacked from {path}", advice)


def read_bytes(path: Path) -> bytes:
    """The content of a file, unpacked if it is gzip, bzip2, xz or a zip of one table.

    Workbooks stay zipped.
    """
    require_file(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file in it.")
    try:
        check_size(path.stat().st_size, path)
        content = path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Check that you may open it."
        ) from None
    try:
        for mark, opener in _PACKERS.items():
            if content.startswith(mark):
                content = _unpack(opener, content, path)
                break
        return _unzip(content, path) if content.startswith(b"PK\x03\x04") else content
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile):
        raise InputError(
            f"{path} is damaged, cut short or locked and cannot be unpacked. Get a fresh copy."
        ) from None


def _unpack(opener: Callable[..., Any], packed: bytes, path: Path) -> bytes:
    with opener(io.BytesIO(packed)) as stream:
        content = stream.read(min(_UNPACKED_AT_ONCE, limits.UNPACKED_BYTES) + 1)
        size = len(content)
        check_size(size, path)
        while block := stream.read(1024**2):
            size += len(block)
            check_size(size, path)
        if size == len(content):
            return content
        del content
        stream.seek(0)
        return stream.read()


def _unzip(content: bytes, path: Path) -> bytes:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_size(sum(member.file_size for member in archive.infolist()), path)
        names = [name for name in archive.namelist() if not name.endswith("/")]
        names = [name for name in names if not name.startswith("__MACOSX")]
        if "[Content_Types].xml" in names or "mimetype" in names:
            return content
        chosen = [name for name in names if _AGENCY_MEMBER.search(name)] or names
        if len(chosen) != 1:
            raise InputError(
                f"{path} holds {len(names)} files ({name_some(names)}). "
                "Unzip it and name the folder."
            )
        return archive.read(chosen[0])


def as_utf8(content: bytes, name: str, notes: Notes, encoding: str | None = None) -> bytes:
    """Text in any encoding as UTF-8 with plain line ends and no byte-order mark."""
    marked = next((page for mark, page in _MARKS.items() if content.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(content)
    if encoding:
        try:
            content = content.decode(encoding).encode()
        except LookupError:
            raise InputError(
                f"'{encoding}' is not an encoding. Give one such as cp1252, cp1251 or utf-16."
            ) from None
        except UnicodeError:
            raise InputError(
                f"{name} is not valid {encoding} text. Save it as UTF-8, or set encoding."
            ) from None
    content = content.rstrip(b"\x00\x1a")
    if b"\x00" in content:
        raise InputError(f"{name} is not text, or is damaged. Save it as CSV or xlsx.")
    if not content.isascii():
        try:
            content.decode()
            notes.choose("encoding", None)
        except UnicodeDecodeError:
            content = _from_code_page(content, name, notes).encode()
        content = content.replace(codecs.BOM_UTF8, b"")
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content


def _unmarked_utf16(content: bytes) -> str | None:
    start = content[:400]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _from_code_page(content: bytes, name: str, notes: Notes) -> str:
    text = content.decode(errors="surrogateescape")
    if 2 * len(_STRAY_BYTE.findall(text)) <= len(re.findall("[^\x00-\x7f\udc80-\udcff]", text)):
        stray = _STRAY_BYTE.search(text)
        row = text.count("\n", 0, stray.start() if stray else 0) + 1
        sentence = (
            "{count} file(s) in UTF-8 had stray bytes, which were read as cp1252: see {example}."
        )
        notes.add(sentence, example=f"{name}, row {row}", warning="reading_assumed")
        notes.choose("encoding", None)
        return _STRAY_BYTE.sub(
            lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text
        )
    words = list(dict.fromkeys(_FOREIGN_WORD.findall(content)))[:2000]
    sample = b" ".join(words)
    page = None
    # Latin scripts have an accent here and there; the others fill whole words with high bytes.
    if sum(byte > 127 for byte in sample) > 0.55 * len(sample):
        from charset_normalizer import from_bytes

        best = from_bytes(sample, cp_isolation=_OTHER_PAGES).best()
        page = best.encoding if best else None
    page = page or min(_LATIN_PAGES, key=lambda each: _oddities(sample.decode(each, "replace")))
    notes.choose("encoding", page)
    shown = max(words[:20], key=len, default=b"").decode(page, "replace")
    notes.add(
        "{count} file(s) had no Unicode encoding: {example}. "
        "If that is misspelt, set encoding or save as UTF-8.",
        example=f"{name} was read as {page}, which gives '{shown}'",
        warning="reading_assumed",
    )
    return content.decode(page, "replace")


def _oddities(text: str) -> int:
    symbols = [not (each.isascii() or each.isalpha() or each in "°²³’–—€©") for each in text]
    capitals_inside = [a.islower() and b.isupper() and not b.isascii() for a, b in pairwise(text)]
    return sum(symbols) + sum(capitals_inside)


def read_text(path: Path | str) -> str:
    """The text of a file in any encoding, with plain line ends."""
    notes = Notes()
    text = as_utf8(read_bytes(Path(path)), str(path), notes).decode()
    notes.publish()
    return text


def stem(path: Path) -> str:
    """The gauge that a file is named after.

    >>> stem(Path("St. Anna.csv.gz"))
    'St. Anna'
    """
    inner = Path(path.stem)
    return inner.stem if path.suffix.lower() in _PACKED and inner.suffix in _TABLES else path.stem


def list_files(paths: Iterable[Path], notes: Notes, *, besides: Path | None = None) -> list[Path]:
    """Every file once, in a fixed order.

    `besides` is the stations file, which may lie in the same folder.
    """
    files: dict[Path, Path] = {}
    for path in paths:
        if path.is_dir() or (not path.exists() and re.search(r"[*?[]", str(path))):
            wanted = _matches(path)
            if besides is not None:
                wanted = [file for file in wanted if file.resolve() != besides.resolve()]
            skipped = [
                file
                for file in wanted
                if _PAPERWORK.fullmatch(file.name)
                or (path.is_dir() and file.suffix.lower() not in _TABLES + _PACKED)
            ]
            sentence = "Skipped {count} file(s) without series: {example}."
            notes.add(sentence, len(skipped), example=name_some(file.name for file in skipped))
            wanted = sorted(set(wanted) - set(skipped))
            if not wanted:
                raise InputError(
                    f"{path}: no series files there. "
                    "Check the path; tables end in .csv, .txt, .xlsx, ..."
                )
        else:
            require_file(path)
            wanted = [path]
        files |= {file.resolve(): file for file in wanted}
    return list(files.values())


def _matches(path: Path) -> list[Path]:
    if path.is_dir():
        found = list(path.iterdir())
    else:
        # The folders above the pattern are taken literally, whatever characters their names have.
        root = next(parent for parent in path.parents if parent.is_dir())
        pattern = str(path.relative_to(root))
        names = glob.glob(pattern, root_dir=root, recursive=True)  # noqa: PTH207
        found = [root / name for name in names]
    visible = [file for file in found if not file.name.startswith((".", "~$"))]
    return sorted(filter(Path.is_file, visible))
