"""The built-in coast, borders, rivers and towns, and the user's layers."""

import geopandas as gpd
import networks
import numpy as np
import pandas as pd
import pytest
import shapely
from commands import georfa_command
from matplotlib.figure import Figure

import georfa
from georfa.core.map_layers import MapLayers, Overlay
from georfa.outputs.content import AtlasContent
from georfa.plots.basemap import Basemap
from georfa.readers.covariates import read_covariates

pytestmark = pytest.mark.filterwarnings("ignore::georfa.errors.GeorfaWarning")


def measured(entry, lon, lat):
    stations = pd.DataFrame({"station": list(map(str, range(len(lon)))), "lon": lon, "lat": lat})
    return read_covariates({"km": entry}, stations).at_stations["km"].to_numpy()


def test_the_distance_to_the_coast_is_to_the_sea_and_not_to_a_lake_or_to_180():
    # Madrid, Chicago, Gorgan by the Caspian, and Chukotka beside the 180th meridian.
    found = measured(
        {"distance_to": "coast"}, [-3.70, -87.63, 54.44, 179.99], [40.42, 41.88, 36.84, 67.5]
    )
    assert (found > [280, 800, 25, 100]).all() and (found < [320, 1150, 45, 190]).all()


def test_the_built_in_coast_agrees_with_a_file_of_it(shared):
    gauges = pd.read_csv(shared / "networks/australia/stations.csv").query("state == 'Tasmania'")
    found, expected = (
        measured({"distance_to": source}, gauges["lon"].tolist(), gauges["lat"].tolist())
        for source in ("coast", shared / "networks/australia/coastline.geojson")
    )
    assert np.median(np.abs(found - expected)) < 0.5


def test_the_wind_knows_land_from_sea():
    # From just south of Dublin, Galway Bay lies 176 km to the west, and Wales over the sea.
    land = measured({"distance_to": "coast", "wind_from": 270}, [-6.3], [53.2])
    sea = measured({"sea_fetch": "coast", "wind_from": 90}, [-6.3], [53.2])
    assert 165 < land[0] < 190 and 90 < sea[0] < 215


def test_a_file_named_coast_comes_first(tmp_path):
    path = networks.write_study(tmp_path, extra='[covariates]\nkm = { distance_to = "coast" }')
    assert georfa.Study.open(path).covariates["km"].data is not None
    (tmp_path / "coast").write_text("")
    assert georfa.Study.open(path).covariates["km"].data is None


@pytest.mark.parametrize(
    ("centre", "offered"), [((-8.0, 53.0), True), ((10.0, 49.0), False), ((-140.0, 30.0), False)]
)
def test_init_offers_the_coast_where_it_is_near(tmp_path, capfd, centre, offered):
    networks.write_study(tmp_path, *networks.simulate(count=12, years=16, centre=centre))
    files, out = [tmp_path / "stations.csv", tmp_path / "maxima.csv"], tmp_path / "new.toml"
    assert georfa_command(capfd, "init", *files, "--out", out).status == 0
    assert ('# coast_km = { distance_to = "coast" }' in out.read_text()) == offered


@pytest.mark.parametrize("centre", [(180, -17), (179.5, 66), (0, -80), (15, 85), (-40, 30)])
def test_a_map_can_be_drawn_anywhere(centre):
    stations, _ = networks.simulate(count=6, years=1, centre=centre)
    basemap = Basemap.around(stations)
    basemap.name_gauges(basemap.draw(ax := Figure().add_subplot()))
    assert "G000" in [text.get_text() for text in ax.texts]


def test_a_town_under_the_site_keeps_its_name():
    gauges = pd.DataFrame({"lon": [-8.8, -8.1], "lat": [51.7, 52.1]})
    layers = MapLayers(overlays=(Overlay("Site", [shapely.Point(-8.47, 51.9)], [""]),))
    Basemap.around(gauges, layers=layers).draw(ax := Figure().add_subplot())
    assert "Cork" in [text.get_text() for text in ax.texts]


def test_an_atlas_keeps_the_users_layers_and_is_named_for_its_place(tmp_path):
    shapes = [shapely.Point(11.2, 46.2), shapely.LineString([(11, 45.9), (11.3, 46)])]
    works = gpd.GeoDataFrame({"name": ["Pump house", "Culvert"]}, geometry=shapes, crs=4326)
    works.to_crs(32632).to_file(tmp_path / "works.gpkg")
    stations, maxima = networks.simulate(count=8, years=20, centre=(11.12, 46.07), span=0.3)
    maps = {
        "layers": [tmp_path / "works.gpkg", works.translate(40).to_frame("geometry")],
        "built_in": ["coast", "towns", "rivers"],
    }
    study = networks.study(
        stations,
        maxima,
        title="",
        index={"predictors": ["lon"]},
        maps=maps,
        growth={"simulations": 100},
    )
    georfa.run(study, tmp_path / "atlas", report=False)
    (tmp_path / "works.gpkg").unlink()
    atlas = georfa.Atlas.open(tmp_path / "atlas")
    assert any("nothing of Layer 2 lies near" in text for text in atlas.warnings)
    assert atlas.title == "Design rainfall around Trento, 1 day"
    content, ax = AtlasContent(atlas), Figure(figsize=(8, 8)).add_subplot()
    content.basemap.draw(ax)
    assert {"Pump house", "Culvert", "Trento"} <= {text.get_text() for text in ax.texts}
    assert [each.get_label() for each in content.basemap.features.legend()] == [
        "Town",
        "River",
        "works",
    ]
    assert "regressed on longitude" in content.atlas.metadata["methods"]["Index"]
