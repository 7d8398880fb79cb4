"""Covariate rasters whose values are a known function of place."""

import numpy as np
import pyproj
import pytest
import rasterio
import xarray
from affine import Affine

from georfa.core import limits
from georfa.errors import DataWarning, InputError
from georfa.readers.rasters import read_raster


def write(path, values, grid, crs=4326, scale=None, **profile):
    values = values.reshape(-1, *values.shape[-2:])
    count, height, width = values.shape
    with rasterio.open(
        path, "w", "GTiff", width, height, count, crs, grid, values.dtype, **profile
    ) as raster:
        raster.write(values)
        if scale:
            raster.scales, raster.offsets = [scale[0]], [scale[1]]
    return path


def centres(raster):
    rows, columns = np.indices(raster.values.shape) + 0.5
    return (
        raster.transform.c + raster.transform.a * columns,
        raster.transform.f + raster.transform.e * rows,
    )


def test_scale_offset_and_nodata(tmp_path):
    path = write(
        tmp_path / "a.tif",
        np.array([[10, -1]], "int16"),
        Affine(1, 0, 5, 0, -1, 50),
        scale=(0.5, 100),
        nodata=-1,
    )
    raster = read_raster(path)
    np.testing.assert_array_equal(raster.values, [[105, np.nan]])
    assert raster.values.dtype == np.float32
    with pytest.warns(DataWarning, match="1 cells of -9999"):
        assert np.isnan(
            read_raster(write(path, np.array([[1.0, -9999]]), Affine(1, 0, 5, 0, -1, 50))).values[
                0, 1
            ]
        )


@pytest.mark.parametrize("left", [-180, 0])
@pytest.mark.parametrize(("west", "east"), [(170, 190), (-10, 10), (-110, -100)])
def test_a_global_raster_runs_on_across_its_edge(tmp_path, left, west, east):
    values = np.tile((left + 0.5 + np.arange(360.0)) % 360, (180, 1))
    raster = read_raster(
        write(tmp_path / "a.tif", values, Affine(1, 0, left, 0, -1, 90)), bounds=(west, 0, east, 5)
    )
    lon, lat = centres(raster)
    np.testing.assert_array_equal(raster.values, lon % 360)
    assert (
        lon.min() < west and east < lon.max() < east + 10 and lat.min() < 0 and 5 < lat.max() < 15
    )


def test_a_projected_raster_is_cut_to_the_bounds(tmp_path):
    values = np.tile(200_500 + 1000 * np.arange(600.0), (600, 1))
    path = write(
        tmp_path / "a.tif", values, Affine(1000, 0, 200_000, 0, -1000, 5_300_000), crs=32631
    )
    raster = read_raster(path, bounds=(2.5, 44.5, 3.5, 45.5))
    x, y = centres(raster)
    np.testing.assert_array_equal(raster.values, x)
    corners = pyproj.Transformer.from_crs(4326, raster.crs, always_xy=True).transform(
        [2.5, 3.5], [44.5, 45.5]
    )
    assert (
        x.min() < corners[0][0]
        and x.max() > corners[0][1]
        and y.min() < corners[1][0]
        and y.max() > corners[1][1]
    )
    assert raster.values.size < values.size / 10
    with pytest.raises(InputError, match="does not reach the study area"):
        read_raster(path, bounds=(44.5, 2.5, 45.5, 3.5))


def test_packed_netcdf_with_south_first_and_longitudes_to_360(tmp_path):
    lat, lon = np.arange(30.0, 45), np.arange(250.0, 270)
    rain = 10 * lat[:, None] + lon / 10
    coordinates = {
        "lat": ("lat", lat, {"units": "degrees_north"}),
        "lon": ("lon", lon, {"units": "degrees_east"}),
    }
    data = xarray.Dataset(
        {"rain": (("lat", "lon"), rain), "heat": (("lat", "lon"), -rain)}, coordinates
    )
    packing = {"dtype": "int16", "scale_factor": 0.1, "add_offset": 300, "_FillValue": -1}
    data.to_netcdf(tmp_path / "a.nc", encoding={"rain": packing})
    raster = read_raster(tmp_path / "a.nc", variable="rain", bounds=(-105, 35, -100, 40))
    x, y = centres(raster)
    np.testing.assert_allclose(raster.values, 10 * y + (x + 360) / 10, atol=1e-3)
    for variable, message in [(None, "several variables"), ("rian", "Did you mean 'rain'")]:
        with pytest.raises(InputError, match=message):
            read_raster(tmp_path / "a.nc", variable=variable)


def test_bad_rasters(tmp_path, monkeypatch):
    metres = Affine(1000, 0, 200_000, 0, -1000, 5_300_000)
    bands = write(tmp_path / "bands.tif", np.arange(8.0).reshape(2, 2, 2), metres, crs=32631)
    assert read_raster(bands, variable="2").values.min() == 4
    (tmp_path / "text.tif").write_text("no raster")
    for path, message in [
        (bands, "2 bands"),
        (write(tmp_path / "none.tif", np.ones((2, 2)), metres, crs=None), "no coordinate system"),
        (write(tmp_path / "wrong.tif", np.ones((2, 2)), metres), "says that it is in degrees"),
        (tmp_path / "text.tif", "cannot be read as a raster"),
        (tmp_path / "absent.tif", "no such file"),
    ]:
        with pytest.raises(InputError, match=message):
            read_raster(path)
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 15)
    with pytest.raises(InputError, match="past the limit"):
        read_raster(bands, variable="2")
