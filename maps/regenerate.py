"""Redraw the pictures in this folder: python maps/regenerate.py

The site sheet needs pdftoppm. tutorial_qgis.png is a screenshot, and is not redrawn.
"""

import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from PIL import Image

import georfa

FOLDER = Path(__file__).parent.resolve()
PICTURES = {
    "golestan_T100.png": "golestan/maps/depth_1d_T100.png",
    "golestan_return_periods.png": "golestan/maps/depth_1d_panels.png",
    "tutorial_map.png": "tutorial/atlas/maps/depth_24h_T100.png",
    "tutorial_sheet.png": "tutorial/site.png",
    "tutorial_storm.png": "tutorial/storm.png",
}

sys.path.append(str(FOLDER.parent / "tests"))
import tutorial  # noqa: E402

with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
    georfa.run(FOLDER.parent / "examples/golestan/study.toml", out="golestan")
    tutorial.follow(
        lambda words: subprocess.run([sys.executable, "-m", "georfa", *words], check=True)
    )
    subprocess.run(["pdftoppm", "-r", "110", "-png", "-singlefile", "site.pdf", "site"], check=True)
    for name, source in PICTURES.items():
        with Image.open(Path(scratch) / source) as image:
            # A palette makes the file a third of the size.
            image.convert("RGB").quantize(256, Image.Quantize.FASTOCTREE).save(
                FOLDER / name, optimize=True
            )
        print(FOLDER / name)
