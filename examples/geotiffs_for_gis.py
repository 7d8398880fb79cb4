"""GeoTIFFs in the coordinate system and cell size of a GIS project, and the same grid in memory."""

from pathlib import Path

import georfa

atlas = georfa.run(
    Path(__file__).parent / "golestan/study.toml", out="build/golestan", report=False
)
for path in atlas.export("build/gis", crs="EPSG:3857", resolution_km=2, return_periods=[50]):
    print(path)

depth = atlas.to_xarray(return_periods=[50])["depth"]
print(f"The 50-year depth runs from {depth.min():.0f} to {depth.max():.0f} mm.")
