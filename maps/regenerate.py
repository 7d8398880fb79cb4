"""Redraw the pictures in this folder from the Golestan example: python maps/regenerate.py"""

import tempfile
from pathlib import Path

from PIL import Image

import georfa

FOLDER = Path(__file__).parent
PICTURES = {
    "golestan_T100.png": "depth_1d_T100.png",
    "golestan_return_periods.png": "depth_1d_panels.png",
}

with tempfile.TemporaryDirectory() as scratch:
    atlas = georfa.run(FOLDER.parent / "examples/golestan/study.toml", out=Path(scratch) / "atlas")
    for name, source in PICTURES.items():
        with Image.open(atlas.path / "maps" / source) as image:
            # A palette makes the file a third of the size.
            image.convert("RGB").quantize(256, Image.Quantize.MEDIANCUT).save(
                FOLDER / name, optimize=True
            )
        print(FOLDER / name)
