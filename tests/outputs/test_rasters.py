import shutil
import subprocess
import tracemalloc
from contextlib import contextmanager
from types import SimpleNamespace
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import shapely
from rio_cogeo import cog_validate
from scipy.ndimage import map_coordinates

from georfa import Atlas
from georfa.core.grid import Grid
from georfa.core.parallel import use_workers
from georfa.errors import GeorfaError, InputError, Notice
from georfa.outputs.rasters import write_rasters
from georfa.outputs.vectors import trace_contours, write_geopackage


class Cone:
    """A model whose depth is 100 plus a hundred times the distance in degrees from 0, 0, within 1°
    of it.
    """

    coverage = SimpleNamespace(contains=lambda lon, lat: np.hypot(lon, lat) < 1)

    adjustments = SimpleNamespace(climate=None)

    def __init__(self, spread=0.1):
        self.spread = spread

    def notices_for(self, level, durations):
        return []

    def evaluate(self, lon, lat, *, durations, return_periods):
        index = np.tile(100 + 100 * np.hypot(lon, lat), (len(durations), 1))
        index[:, lat > 0.9] = np.nan
        depth = np.repeat(index[:, None], len(return_periods), axis=1)
        bounds = {"lower": depth * (1 - self.spread), "upper": depth * (1 + self.spread)}
        region = np.where(np.sin(40 * lon) > 0, 1, 9)
        repaired, north = np.broadcast_to(lon > 0, depth.shape), Notice("no_estimate", "north")
        others = {"region": region, "repaired": repaired, "notices": {north: lat > 0.9}}
        return SimpleNamespace(estimate=depth, index=index, index_se=index / 10, **bounds, **others)


def cone_atlas(return_periods=(100,), **options):
    return SimpleNamespace(
        model=Cone(**options),
        durations=[1440],
        return_periods=list(return_periods),
        label=lambda minutes: "1d",
        title="Cone",
        _method=None,
        metadata={"georfa_version": "0", "seed": 1, "inputs": {}, "basis": []},
        table=lambda name: pd.DataFrame({"code": [1, 9], "region": ["a", "b"]}),
    )


def square(cells):
    return Grid("EPSG:4326", -1.1, 1.1, 2.2 / cells, 2.2 / cells, cells, cells)


def read(path, **options):
    with rasterio.open(path, **options) as raster:
        return raster.read(1, masked=True)


@contextmanager
def limit(name, value):
    resource = pytest.importorskip("resource", reason="this system has no limits on a process")
    before = resource.getrlimit(getattr(resource, name))
    resource.setrlimit(getattr(resource, name), (value, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(getattr(resource, name), before)


@pytest.fixture(scope="module")
def cone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cone")
    return folder, write_rasters(cone_atlas(), square(700), folder)


def test_tiles_join_into_the_whole_surface(cone):
    folder, counts = cone
    lon, lat = np.meshgrid(square(700).x, square(700).y)
    inside = np.hypot(lon, lat) < 1
    depth = read(folder / "depth_1d_T100.tif")
    assert np.array_equal(~depth.mask, inside & (lat <= 0.9))
    np.testing.assert_allclose(
        depth.compressed(), (100 + 100 * np.hypot(lon, lat))[~depth.mask], rtol=1e-6
    )
    assert np.array_equal(read(folder / "regions.tif").mask, depth.mask)
    expected = {Notice("no_estimate", "north"): (inside & (lat > 0.9)).sum()}
    assert vars(counts) == {
        "cells": depth.count(),
        "repaired_cells": (~depth.mask & (lon > 0)).sum(),
        "notices": expected,
    }


def test_rasters_are_cloud_optimised_with_overviews_that_invent_nothing(cone):
    for path in cone[0].glob("*.tif"):
        assert cog_validate(path, strict=True, quiet=True) == (True, [], [])
    depth = read(cone[0] / "depth_1d_T100.tif")
    for level in (0, 1):
        assert set(read(cone[0] / "regions.tif", overview_level=level).compressed()) == {1, 9}
        overview = read(cone[0] / "depth_1d_T100.tif", overview_level=level)
        assert depth.min() <= overview.min() and overview.max() <= depth.max()


def test_contours_are_whole_circles_across_blocks(cone):
    levels, lines = trace_contours(cone[0] / "depth_1d_T100.tif")
    assert levels[:8] == [110, 120, 130, 140, 150, 160, 170, 180]
    for level, line in zip(levels[:8], lines, strict=False):
        assert line.is_closed
        np.testing.assert_allclose(
            np.hypot(*shapely.get_coordinates(line).T), level / 100 - 1, atol=1e-4
        )


def test_bounds_stay_apart_in_single_precision(tmp_path):
    write_rasters(cone_atlas(spread=1e-10), square(20), tmp_path)
    lower, depth, upper = (
        read(tmp_path / f"depth_1d_T100{part}.tif") for part in ("_lower", "", "_upper")
    )
    assert (lower < depth).all() and (depth < upper).all()


def test_memory_does_not_follow_the_cell_count(tmp_path):
    peaks = []
    for width, height in ((512, 256), (2560, 512)):
        covered_throughout = Grid("EPSG:4326", -0.5, 0.5, 1 / width, 1 / height, width, height)
        tracemalloc.start()
        with use_workers(1):
            write_rasters(cone_atlas(), covered_throughout, tmp_path / str(width))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]


def test_more_rasters_than_files_may_be_open(tmp_path):
    psutil = pytest.importorskip("psutil")
    with use_workers(2), limit("RLIMIT_NOFILE", psutil.Process().num_fds() + 20):
        write_rasters(cone_atlas(range(2, 14)), square(10), tmp_path)
    assert len(list(tmp_path.glob("*.tif"))) == 39


# The covered cells of a layer take 61,380 bytes, and its uncompressed tile 262,144.
@pytest.mark.parametrize("room", [10_000, 100_000, 262_200])
def test_a_full_disk_is_an_error_that_leaves_the_earlier_files(tmp_path, room):
    (tmp_path / "depth_1d_T100.tif").write_text("earlier")
    with (
        pytest.raises(GeorfaError, match=r"Could not write into .*disk is full"),
        limit("RLIMIT_FSIZE", room),
    ):
        write_rasters(cone_atlas(), square(156), tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {
        "depth_1d_T100.tif": "earlier"
    }


@pytest.mark.parametrize("short_by", [10, 3000, 30_000])
def test_a_disk_that_fills_in_the_last_bytes_is_noticed(tmp_path, monkeypatch, short_by):
    convert = rasterio.shutil.copy

    def convert_with_too_little_room(source, path, **options):
        convert(source, path, **options)
        with limit("RLIMIT_FSIZE", path.stat().st_size - short_by):
            convert(source, path, **options)

    monkeypatch.setattr(rasterio.shutil, "copy", convert_with_too_little_room)
    with use_workers(1), pytest.raises(GeorfaError, match="disk is full"):
        write_rasters(cone_atlas(), square(300), tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("format", ["ascii", "netcdf", "gpkg"])
def test_other_formats_on_a_full_disk(atlas, tmp_path, format):
    if format == "gpkg":
        atlas = Atlas.open(
            shutil.copytree(atlas.path, tmp_path / "atlas", ignore=shutil.ignore_patterns("*.gpkg"))
        )
    before = set(tmp_path.rglob("*"))
    room = {"ascii": 270_000, "netcdf": 100_000, "gpkg": 130_000}[format]
    with pytest.raises(GeorfaError, match="disk is full"), limit("RLIMIT_FSIZE", room):
        if format == "gpkg":
            write_geopackage(atlas)
        else:
            atlas.export(
                tmp_path, format=format, durations="1h", return_periods=100, resolution_km=0.8
            )
    assert set(tmp_path.rglob("*")) == before


def test_a_grid_with_no_covered_cell_is_refused(tmp_path):
    with pytest.raises(InputError, match="No centre of a"):
        write_rasters(cone_atlas(), Grid("EPSG:4326", -8, 8, 8, 8, 2, 2), tmp_path)


def test_a_cell_is_the_estimate_at_its_centre_on_both_sides_of_180(atlas, cell_centres):
    with rasterio.open(atlas.path / "rasters" / "regions.tif") as raster:
        lon, lat = cell_centres(raster)
        covered = raster.read_masks(1) > 0
    # The boundary: a rectangle west of 180°, a triangle east of it.
    east = lon % 360 - 180
    assert np.array_equal(
        covered, (east > -0.9) & (lat > -17.6) & (lat < -16.4 - np.maximum(east, 0) / 0.75)
    )
    estimates = atlas.estimate(lon[covered], lat[covered])
    for (minutes, period), rows in estimates.groupby(["duration_min", "return_period"]):
        label = {60: "1h", 1440: "24h"}[minutes]
        depth = f"depth_{label}_T{period:g}"
        files = {"estimate": depth, "lower": f"{depth}_lower", "upper": f"{depth}_upper"}
        for column, name in (
            files | {"index": f"index_{label}", "index_se": f"index_{label}_se"}
        ).items():
            np.testing.assert_allclose(
                read(atlas.path / "rasters" / f"{name}.tif")[covered], rows[column], rtol=1e-5
            )
    names = atlas.table("regions").drop_duplicates("code").set_index("code")["region"]
    assert list(names[read(atlas.path / "rasters" / "regions.tif")[covered]]) == list(
        rows["region"]
    )


def test_a_raster_says_what_it_is(atlas):
    with rasterio.open(atlas.path / "rasters" / "depth_1h_T2.33_upper.tif") as raster:
        tags = raster.tags()
        assert (raster.units, raster.nodata, raster.crs.to_epsg()) == (("mm",), -9999, 32701)
    assert (tags["title"], tags["return_period"], tags["duration_min"]) == (
        atlas.title,
        "2.33",
        "60",
    )
    basis = [text for name, text in tags.items() if name.startswith("basis_")]
    # A raster shows no parameters.
    assert basis == [text for text in atlas.metadata["basis"] if "Hosking's sign" not in text]
    assert "Heterogeneous" in " ".join(tags.values())


def test_styles_cover_every_value_and_keep_names_as_text(atlas):
    for path in (atlas.path / "rasters").glob("[di]*.tif"):
        renderer = ElementTree.parse(path.with_suffix(".qml")).find("pipe/rasterrenderer")
        edges = [float(item.get("value")) for item in renderer.iter("item")]
        assert float(renderer.get("classificationMin")) <= read(path).min() < edges[0]
        assert edges == sorted(edges) and edges[-1] == np.inf
    entries = ElementTree.parse(atlas.path / "rasters" / "regions.qml").iter("paletteEntry")
    assert "</script><i>$\\frac{$ & co (definitely heterogeneous)" in [
        entry.get("label") for entry in entries
    ]


def test_isopluvials_lie_on_the_rasters_values(atlas):
    lines = gpd.read_file(atlas.path / "atlas.gpkg", layer="isopluvials")
    assert lines["raster"].nunique() == 4
    for name, own in lines.groupby("raster"):
        points, owner = shapely.get_coordinates(own.geometry, return_index=True)
        with rasterio.open(atlas.path / "rasters" / f"{name}.tif") as raster:
            assert own.crs == raster.crs
            cells = np.array(rasterio.transform.rowcol(raster.transform, *points.T, op=float)) - 0.5
            values = map_coordinates(
                raster.read(1).astype(float), cells.round(7), order=1, mode="nearest"
            )
        np.testing.assert_allclose(values, own["depth_mm"].to_numpy()[owner], rtol=1e-5)


def test_geopackage_has_a_feature_for_each_gauge_and_region(atlas):
    stations, regions = (
        gpd.read_file(atlas.path / "atlas.gpkg", layer=name) for name in ("stations", "regions")
    )
    quantiles = atlas.table("quantiles").query("duration_min == 60 and return_period == 100")
    assert list(stations["station"]) == list(quantiles["station"])
    np.testing.assert_allclose(stations["depth_1h_T100"], quantiles["estimate"])
    np.testing.assert_allclose(stations.to_crs(4326).geometry.y, stations["lat"])
    assert regions.is_valid.all()
    assert regions.area.sum() == pytest.approx(
        read(atlas.path / "rasters" / "regions.tif").count() * 2000**2
    )
    for layer in (stations, regions):
        assert set(layer["homogeneity"][layer["region"] != "=1+1"]) == {"definitely heterogeneous"}
    assert (
        pyogrio.read_info(atlas.path / "atlas.gpkg", "regions")["dataset_metadata"]["title"]
        == atlas.title
    )


@pytest.mark.skipif(
    not shutil.which("ogrinfo"), reason="GDAL's command-line tools are not installed"
)
def test_gdal_tools_read_the_files_without_complaint(atlas):
    vectors = subprocess.run(
        ["ogrinfo", "-so", "-al", atlas.path / "atlas.gpkg"], capture_output=True, text=True
    )
    raster = subprocess.run(
        ["gdalinfo", atlas.path / "rasters" / "index_1h.tif"], capture_output=True, text=True
    )
    assert (vectors.returncode, vectors.stderr, raster.returncode, raster.stderr) == (0, "", 0, "")
    assert all(
        f"Layer name: {name}" in vectors.stdout for name in ("stations", "regions", "isopluvials")
    )
    assert "LAYOUT=COG" in raster.stdout
