"""A figure as the bytes of its files."""

import io
import struct
import warnings
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from PIL import Image
from PIL.PngImagePlugin import putchunk

from georfa.errors import warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DOTS_PER_INCH = 160
# Letters this large need no fitting to the dots, which is a tenth of the time.
_QUICK = {"text.hinting": "no_hinting", "pdf.compression": 2}
_WEBP_OPTIONS: dict[str, dict[str, Any]] = {
    # A chart's few colours pack smallest without loss; a map's contours do not.
    "chart.webp": {"lossless": True, "method": 1, "quality": 0},
    "map.webp": {"method": 0, "quality": 92},
}


@dataclass(frozen=True)
class Picture:
    """One figure in each of some formats, with its size in dots."""

    files: dict[str, bytes]
    width: int
    height: int
    lacks_letters: bool
    """Whether the font lacked a letter of the user's text."""


def render(figure: "Figure", formats: Sequence[str]) -> Picture:
    """Draw a figure as "pdf", "png", "chart.webp" or "map.webp"."""
    # Not at the top, or a helper would wait while its first Picture made the run load matplotlib.
    import matplotlib
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    canvas, files = FigureCanvasAgg(figure), {}
    figure.set_dpi(DOTS_PER_INCH)
    with lacking_letters() as lacking, matplotlib.rc_context(_QUICK):  # type: ignore[arg-type]
        if images := [each for each in formats if each != "pdf"]:
            canvas.draw()
            dots = canvas.buffer_rgba()
            image = Image.frombytes("RGB", dots.shape[1::-1], dots, "raw", "RGBX")  # type: ignore[index,arg-type]
            files = {ending: _packed(image, ending) for ending in images}
        if "pdf" in formats:
            # No date, so that the same study gives the same bytes.
            figure.savefig(
                stream := io.BytesIO(),
                format="pdf",
                dpi=DOTS_PER_INCH,
                facecolor="white",
                bbox_inches=None,
                metadata={"CreationDate": None},
            )
            files["pdf"] = stream.getvalue()
    return Picture(files, *canvas.get_width_height(), bool(lacking))


def _packed(image: Image.Image, ending: str) -> bytes:
    if ending == "png":
        return _png(image)
    image.save(stream := io.BytesIO(), "webp", **_WEBP_OPTIONS[ending])
    return stream.getvalue()


def _png(image: Image.Image) -> bytes:
    """Pillow tries five filters on every row. Flat colours pack as small with none, and faster."""
    rows = np.zeros((image.height, 1 + 3 * image.width), dtype=np.uint8)
    rows[:, 1:] = np.asarray(image).reshape(image.height, -1)
    dots_per_metre = round(DOTS_PER_INCH / 0.0254)
    stream = io.BytesIO()
    stream.write(b"\x89PNG\r\n\x1a\n")
    # Eight bits each of red, green and blue.
    putchunk(stream, b"IHDR", struct.pack(">IIBBBBB", *image.size, 8, 2, 0, 0, 0))
    putchunk(stream, b"pHYs", struct.pack(">IIB", dots_per_metre, dots_per_metre, 1))
    putchunk(stream, b"IDAT", zlib.compress(rows.data, 2))
    putchunk(stream, b"IEND", b"")
    return stream.getvalue()


@contextmanager
def lacking_letters() -> Iterator[list[str]]:
    """Gathers matplotlib's many warnings of letters that its font lacks, to be told once."""
    lacking: list[str] = []
    with warnings.catch_warnings(record=True, action="always") as caught:
        yield lacking
    for each in caught or ():
        if any(word in str(each.message) for word in ("Glyph", "natively")):
            lacking.append(str(each.message))
        else:
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)


def warn_of_font() -> None:
    warn(
        "font_lacks_letters",
        "The font of the figures lacks some letters of the title or of a name, "
        "which show as boxes. Name a font that has them in matplotlib's font.family setting.",
    )
