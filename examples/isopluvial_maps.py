"""Build the Golestan atlas, and draw isopluvial maps for return periods that it did not map."""

from pathlib import Path

import georfa

atlas = georfa.run(
    Path(__file__).parent / "golestan/study.toml", out="build/golestan", report=False
)
for path in atlas.export("build/maps", format="png", return_periods=[25, 100]):
    print(path)
