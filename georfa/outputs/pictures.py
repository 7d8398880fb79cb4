"""A figure as the bytes of its files."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from georfa.errors import warn

DOTS_PER_INCH = 160
_IMAGE_OPTIONS: dict[str, dict[str, Any]] = {
    "png": {"compress_level": 2, "dpi": (DOTS_PER_INCH, DOTS_PER_INCH)},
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


def render(figure: Figure, formats: Sequence[str]) -> Picture:
    """Draw a figure as "pdf", "png", "chart.webp" or "map.webp"."""
    canvas, files = FigureCanvasAgg(figure), {}
    figure.set_dpi(DOTS_PER_INCH)
    with lacking_letters() as lacking:
        if images := [each for each in formats if each != "pdf"]:
            canvas.draw()
            dots = canvas.buffer_rgba()
            image = Image.frombytes("RGB", dots.shape[1::-1], dots, "raw", "RGBX")  # type: ignore[index,arg-type]
            for ending in images:
                image.save(stream := io.BytesIO(), ending.split(".")[-1], **_IMAGE_OPTIONS[ending])
                files[ending] = stream.getvalue()
        if "pdf" in formats:
            with matplotlib.rc_context({"pdf.compression": 2}):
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
        "The font of the figures lacks some letters of the title or of a name, "
        "which show as boxes. Name a font that has them in matplotlib's font.family setting."
    )
