from dataclasses import replace

import geopandas as gpd
import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio
import shapely
import xarray
from typer.testing import CliRunner

from georfa.cli.app import app
from georfa.errors import InputError, ModelWarning

pytestmark = pytest.mark.filterwarnings("ignore::georfa.errors.GeorfaWarning")
SMALL = {"durations": "1h", "return_periods": 100, "resolution_km": 10}


def test_the_command_evaluates_new_cells_periods_and_units(atlas, tmp_path, cell_centres):
    options = "--duration 6h --return-period 25,500 --unit in/h --resolution-km 7 --crs EPSG:4326"
    result = CliRunner().invoke(
        app, ["export", str(atlas.path), "--out", str(tmp_path), *options.split()]
    )
    assert result.exit_code == 0, result.output
    assert sorted(result.stdout.split()) == sorted(map(str, tmp_path.glob("*.tif")))
    with rasterio.open(tmp_path / "intensity_6h_T500_lower.tif") as raster:
        assert (raster.crs.to_epsg(), raster.units) == (4326, ("in/h",))
        assert raster.bounds.left < 180 < raster.bounds.right < 182
        values, (lon, lat) = raster.read(1, masked=True), cell_centres(raster)
    expected = atlas.estimate(
        lon[~values.mask], lat[~values.mask], durations="6h", return_periods=500
    )["lower"]
    np.testing.assert_allclose(values.compressed(), expected / 25.4 / 6, rtol=1e-5)


def test_every_format_holds_the_same_cells(atlas, tmp_path):
    atlas.export(tmp_path, **SMALL)
    atlas.export(tmp_path, format="ascii", **SMALL)
    assert atlas.export(tmp_path / "a.nc", **SMALL) == [tmp_path / "a.nc"]
    with rasterio.open(tmp_path / "depth_1h_T100.tif") as tiff:
        expected = tiff.read(1)
        for source in (tmp_path / "depth_1h_T100.asc", f'netcdf:"{tmp_path / "a.nc"}":depth'):
            with rasterio.open(source) as other:
                assert other.transform.almost_equals(tiff.transform) and other.nodata == tiff.nodata
                assert pyproj.CRS(other.crs).equals(tiff.crs)
                assert np.array_equal(other.read(1), expected)
                assert atlas.metadata["basis"][0] in other.tags().values()
    with xarray.open_dataset(tmp_path / "a.nc") as saved:
        xarray.testing.assert_identical(saved, atlas.to_xarray(**SMALL))
        assert np.array_equal(saved["depth"].squeeze().fillna(-9999), expected)


def test_xarray_is_the_atlas_grid_with_its_crs(atlas):
    grids = atlas.to_xarray()
    with rasterio.open(atlas.path / "rasters" / "depth_24h_T2.33_upper.tif") as raster:
        assert pyproj.CRS.from_cf(grids["spatial_ref"].attrs).equals(raster.crs)
        assert (grids["x"][0], grids["y"][0]) == raster.xy(0, 0)
        layer = grids["depth_upper"].sel(duration_min=1440, return_period=2.33)
        assert np.array_equal(layer.fillna(-9999), raster.read(1))


def test_a_template_gives_the_same_cells_as_the_template(atlas, tmp_path):
    atlas.export(tmp_path / "first", crs="EPSG:3460", **SMALL)
    atlas.export(
        tmp_path / "second",
        template=tmp_path / "first" / "regions.tif",
        durations="1h",
        return_periods=100,
    )
    with (
        rasterio.open(tmp_path / "first/index_1h.tif") as first,
        rasterio.open(tmp_path / "second/index_1h.tif") as other,
    ):
        assert first.profile == other.profile and np.array_equal(first.read(), other.read())


@pytest.mark.parametrize("form", ["box", "degrees", "projected"])
def test_a_clip_across_180_keeps_the_atlas_cells_inside_it(atlas, form):
    area = gpd.GeoDataFrame(
        geometry=[shapely.box(179.7, -17.4, 180.2, -17.1).segmentize(0.02)], crs=4326
    )
    clip = {"box": (179.7, -17.4, -179.8, -17.1), "degrees": area, "projected": area.to_crs(3460)}[
        form
    ]
    whole, part = (
        atlas.to_xarray(durations="1h", return_periods=100, clip=each)["depth"]
        for each in (None, clip)
    )
    lon, lat = pyproj.Transformer.from_crs(32701, 4326, always_xy=True).transform(
        *np.meshgrid(whole["x"], whole["y"])
    )
    inside = (abs(lon % 360 - 179.95) < 0.25) & (abs(lat + 17.25) < 0.15)
    assert part.size < whole.size / 5
    xarray.testing.assert_allclose(part.reindex_like(whole), whole.where(inside))


def test_cells_with_warnings_are_counted(atlas, monkeypatch):
    coverage = replace(atlas.model.coverage, far_km=15)
    monkeypatch.setattr(atlas, "model", replace(atlas.model, coverage=coverage))
    with pytest.warns(ModelWarning) as caught:
        cells = atlas.to_xarray(**SMALL)["region"].to_series().dropna().reset_index()
    far = atlas.estimate(cells["x"], cells["y"], crs=32701, durations="1h", return_periods=100)[
        "warning"
    ]
    assert 0 < (count := far.str.contains("from any gauge").sum()) < len(cells)
    assert (
        f"the {len(cells)} cells carry a warning: more than 15 km from any gauge ({count})"
        in str(caught[0].message)
    )


def test_a_map_of_any_layer(atlas, tmp_path):
    paths = atlas.export(tmp_path, format="pdf", unit="in", **SMALL | {"return_periods": 25})
    assert paths == list(tmp_path.iterdir()) == [tmp_path / "depth_1h_T25.pdf"]
    assert paths[0].read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"format": "geotif"}, "Did you mean 'geotiff'"),
        ({"unit": "cfs"}, "Unknown unit"),
        ({"durations": "5min"}, "does not extrapolate"),
        ({"return_periods": 1}, "must lie between"),
        ({"return_periods": "often"}, "numbers of years"),
        ({"resolution_km": -1}, "resolution_km: '-1' is not allowed. Expected: greater than 0"),
        ({"resolution_km": 0.001}, "grid cells is past the limit"),
        ({"crs": "EPSG:1"}, "not a coordinate system"),
        ({"template": "a.tif", "crs": 4326}, "a template sets the cells"),
        ({"clip": (10, 10, 11, 11)}, "outside the atlas"),
        ({"clip": (-17, 179, -16, 180)}, "west, south, east and north"),
        ({"clip": shapely.Point(179.5, -17)}, "no polygons"),
    ],
)
def test_bad_requests_write_nothing(atlas, tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        atlas.export(tmp_path / "out", **options)
    assert not list(tmp_path.iterdir())


def test_bad_destinations(atlas, tmp_path):
    (tmp_path / "notes").write_text("mine")
    faults = {
        atlas.path / "rasters": "own files",
        tmp_path / "one.tif": "Give a folder",
        tmp_path / "notes": "is a file",
    }
    for out, message in faults.items():
        with pytest.raises(InputError, match=message):
            atlas.export(out, **SMALL)


def test_too_large_an_array_is_refused_before_it_takes_memory(atlas):
    with pytest.raises(InputError, match="bytes of grids in memory"):
        atlas.to_xarray(resolution_km=0.01)


def test_netcdf_describes_web_mercator_in_cf_terms(atlas, tmp_path):
    (path,) = atlas.export(tmp_path / "web.nc", crs="EPSG:3857", resolution_km=20)
    with netCDF4.Dataset(path) as file:
        assert "georfa" in file.history
        mapping = file["spatial_ref"].__dict__
    assert mapping["long_name"] and pyproj.CRS.from_cf(mapping).to_epsg() == 3857
    # A reader that knows only CF must find the same places.
    names = "grid_mapping_name", "earth_radius", "standard_parallel", "false_easting"
    names += "false_northing", "longitude_of_projection_origin"
    plain = pyproj.Proj(pyproj.CRS.from_cf({name: mapping[name] for name in names}))
    assert plain(179.5, -17) == pytest.approx(pyproj.Proj(3857)(179.5, -17), abs=0.01)
