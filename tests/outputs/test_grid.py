import geopandas as gpd
import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from pydantic import ValidationError

from georfa.core.grid import Grid
from georfa.core.scales import RAINFALL_RAMP, UNCERTAINTY_RAMP, ramp_colours, round_levels
from georfa.errors import DataWarning, InputError
from georfa.model import format_1
from georfa.outputs.grid_plan import GridSettings, plan_grid

PROVINCE = shapely.box(54, 36.5, 56.3, 38.1)
CONTINENT = shapely.box(113, -44, 154, -10)


def planned(boundary, **settings):
    return plan_grid(GridSettings(**settings), [], [], boundary, None)


def holds(grid, lon, lat):
    x, y = pyproj.Transformer.from_crs(4326, grid.crs, always_xy=True).transform(lon, lat)
    left, bottom, right, top = grid.bounds
    return ((left <= x) & (x <= right) & (bottom <= y) & (y <= top)).all()


def write_template(path, transform, crs="EPSG:32640", size=(40, 60)):
    profile = {"height": size[0], "width": size[1], "count": 1, "dtype": "uint8"}
    with rasterio.open(
        path, "w", driver="GTiff", crs=crs, transform=transform, **profile
    ) as raster:
        raster.write(np.zeros((1, *size), "uint8"))
    return path


@pytest.mark.parametrize(
    ("boundary", "km"), [(shapely.box(54, 36, 54.2, 36.2), 0.1), (PROVINCE, 0.5), (CONTINENT, 10)]
)
def test_default_resolution_suits_the_extent(boundary, km):
    assert planned(boundary).resolution_km == km


def test_grid_holds_the_bulge_of_a_long_straight_edge():
    grid = planned(shapely.box(-140, 49, -55, 70), resolution_km=20)
    assert holds(grid, np.linspace(-140, -55, 200), np.full(200, 49.0))
    assert grid.left % 20_000 == grid.top % 20_000 == 0


@pytest.mark.parametrize("crs", [None, "EPSG:3857", "EPSG:4326"])
def test_without_a_boundary_the_grid_holds_everything_within_reach(crs):
    lon, lat = np.array([18.0, 25, 21]), np.array([69.0, 70.5, 68])
    grid = plan_grid(GridSettings(crs=crs), lon, lat, None, 80)
    bearings = np.tile(np.arange(0, 360, 7.5), 3)
    ring = pyproj.Geod(ellps="WGS84").fwd(
        np.repeat(lon, 48), np.repeat(lat, 48), bearings, np.full(144, 80e3)
    )
    assert holds(grid, *ring[:2])


@pytest.mark.parametrize("crs", [None, "EPSG:4326"])
def test_a_grid_across_180_is_as_small_as_its_area(crs):
    halves = shapely.MultiPolygon(
        [shapely.box(178, -18, 180, -16), shapely.box(-180, -18, -179, -16)]
    )
    grid = planned(halves, resolution_km=5, crs=crs)
    assert 60 < grid.width < 72
    assert grid.lonlat_bounds() == pytest.approx((178, -18, 181, -16), abs=0.12)


def test_bounds_of_a_grid_over_the_pole():
    west, south, east, north = Grid("EPSG:3413", -1e6, 1e6, 1e4, 1e4, 200, 200).lonlat_bounds()
    assert (west, east, north) == (-180, 180, 90)
    assert 76 < south < 78


def test_resolution_is_in_kilometres_where_the_crs_is_in_feet():
    grid = planned(shapely.box(-106, 39, -105, 40), crs="EPSG:2232", resolution_km=2)
    assert grid.cell_width == pytest.approx(2000 * 3937 / 1200)
    assert grid.resolution_km == 2
    assert format_1.read_grid(format_1._GRID.write(grid)) == grid


@pytest.mark.parametrize("km", [0.001, 1e-300])
def test_too_many_cells_are_refused_with_their_count(km):
    with pytest.raises(
        InputError, match=r"grid cells is past the limit of 500,000,000\. Raise resolution_km"
    ):
        planned(CONTINENT, resolution_km=km)


def test_a_crs_for_elsewhere_is_reported():
    with pytest.warns(DataWarning, match="another part of the world"):
        planned(PROVINCE, crs="EPSG:32636")
    with pytest.raises(InputError, match="cannot show this study area"):
        planned(PROVINCE, crs="+proj=ortho +lat_0=0 +lon_0=-120")


def test_a_template_gives_its_own_cells(tmp_path):
    path = write_template(
        tmp_path / "t.tif", rasterio.Affine(5000, 0, 200_123, 0, -6000, 4_250_456)
    )
    assert planned(PROVINCE, template=path) == Grid(
        "EPSG:32640", 200_123, 4_250_456, 5000, 6000, 60, 40
    )


def test_unfit_templates_are_named(tmp_path):
    north_up = rasterio.Affine(1000, 0, 300_000, 0, -1000, 4_150_000)
    with pytest.warns(DataWarning, match="covers only part"):
        planned(PROVINCE, template=write_template(tmp_path / "part.tif", north_up))
    (tmp_path / "text.tif").write_text("not a raster")
    faults = {
        "does not exist": tmp_path / "absent.tif",
        "not a raster": tmp_path / "text.tif",
        "no coordinate system": write_template(tmp_path / "bare.tif", north_up, crs=None),
        "rotated": write_template(
            tmp_path / "turned.tif", rasterio.Affine(990, 170, 3e5, 170, -990, 4e6)
        ),
        "does not overlap": write_template(tmp_path / "far.tif", north_up, crs="EPSG:32740"),
    }
    for message, path in faults.items():
        with pytest.raises(InputError, match=message):
            planned(PROVINCE, template=path)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"template": "a.tif", "resolution_km": 2}, "a template sets the cells"),
        ({"crs": "EPSG:4978"}, "no map plane"),
        ({"crs": "nonsense"}, "not a coordinate system"),
        ({"resolution_km": 0}, "greater than 0"),
        ({"resolution": 2}, "Did you mean 'resolution_km'"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(ValidationError, match=message):
        GridSettings(**settings)


def test_a_boundary_in_memory_is_kept():
    frame = gpd.GeoDataFrame(geometry=[PROVINCE], crs=4326)
    settings = GridSettings(boundary=frame, crs=32640)
    assert settings.boundary is frame
    assert settings.crs == "EPSG:32640"


def test_levels_are_round_few_and_enclose_any_range():
    generator = np.random.default_rng(1)
    for low, ratio in zip(
        10 ** generator.uniform(-2, 3, 500), 1 + 10 ** generator.uniform(-9, 2.5, 500), strict=True
    ):
        levels = round_levels(low, low * ratio)
        assert levels[0] <= low < levels[1] and levels[-2] < low * ratio <= levels[-1]
        assert len(levels) <= 15 and (np.diff(levels) > 0).all()
        assert all(float(f"{level:.4g}") == level for level in levels)
    assert len(round_levels(50, 50)) == len(round_levels(0, 0)) == 2


@pytest.mark.parametrize("ramp", [RAINFALL_RAMP, UNCERTAINTY_RAMP])
def test_ramps_darken_at_every_class_for_any_colour_vision(ramp):
    encoded = np.array([list(bytes.fromhex(colour[1:])) for colour in ramp_colours(16, ramp)]) / 255
    linear = np.where(encoded < 0.04045, encoded / 12.92, ((encoded + 0.055) / 1.055) ** 2.4)
    # Luminance as most people see it, then with red all but unseen, then with red and green
    # confused.
    for weights in ([0.2126, 0.7152, 0.0722], [0.1, 0.83, 0.07], [0.3, 0.65, 0.05]):
        assert (np.diff(linear @ weights) < 0).all()
