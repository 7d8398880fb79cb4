"""Positions and distances that are right anywhere on Earth."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from georfa.core.arrays import Floats, Rows
from georfa.errors import InputError

if TYPE_CHECKING:
    import pyproj

# West, south, east and north in degrees. East passes 180 for an area across 180°.
Bounds = tuple[float, float, float, float]

# Along the equator. A degree of latitude is within 1% of it.
KM_PER_DEGREE = 111.32
MEAN_RADIUS_KM = 6371.0088
_EQUATORIAL_RADIUS_KM = 6378.137
_ECCENTRICITY_SQUARED = 6.69437999014e-3
# Past this distance from its central meridian, a UTM zone stretches lengths by more than 0.3%.
_UTM_REACH_KM = 500.0


def earth_xyz(lon: ArrayLike, lat: ArrayLike) -> Floats:
    """Earth-centred coordinates in km on the WGS 84 ellipsoid, one row a point.

        (N cos lat cos lon, N cos lat sin lon, N (1 - e²) sin lat),  N = a / √(1 - e² sin² lat)

    Straight lines between them are within 0.1% of ground distance up to 1,000 km, across 180° and
    near the poles, which no single map projection gives a continent.
    """
    longitude, latitude = np.radians(np.atleast_1d(lon)), np.radians(np.atleast_1d(lat))
    sine = np.sin(latitude)
    normal = _EQUATORIAL_RADIUS_KM / np.sqrt(1 - _ECCENTRICITY_SQUARED * sine**2)
    ring = normal * np.cos(latitude)
    return np.column_stack(
        [
            ring * np.cos(longitude),
            ring * np.sin(longitude),
            normal * (1 - _ECCENTRICITY_SQUARED) * sine,
        ]
    )


def ground_distance(chord_km: Floats) -> Floats:
    """The arc over a straight line through the Earth: 2 R asin(chord / 2 R)."""
    return 2 * MEAN_RADIUS_KM * np.arcsin(np.minimum(chord_km / (2 * MEAN_RADIUS_KM), 1))


def nearest_others(points: Floats, count: int) -> Rows:
    """Each point's nearest `count` points, never itself, even where several share one place."""
    found = KDTree(points).query(points, k=list(range(1, count + 2)))[1]
    is_self = found == np.arange(len(points))[:, None]
    is_self[~is_self.any(axis=1), -1] = True
    return found[~is_self].reshape(len(points), count)


def wrap_longitude(lon: ArrayLike, centre: float = 0.0) -> Floats:
    """Longitudes moved by whole turns to within 180° of `centre`.

    >>> wrap_longitude([-179.0, 178.0], centre=180).tolist()
    [181.0, 178.0]
    """
    lon = np.asarray(lon, dtype=float)
    with np.errstate(invalid="ignore"):
        return lon - 360 * np.round((lon - centre) / 360)


def count_east_from(lon: ArrayLike, west: float) -> Floats:
    """Longitudes as a raster or a layer counts them that starts at `west`: up to a turn east of it.

    >>> count_east_from([-170.0, 0.0, 360.0], west=0).tolist()
    [190.0, 0.0, 0.0]
    """
    with np.errstate(invalid="ignore"):
        return (np.asarray(lon, dtype=float) - west) % 360 + west


def longitude_span(lon: ArrayLike) -> tuple[float, float]:
    """The shortest span that holds the longitudes, as west and east.

    East passes 180 for a span across 180°.

    >>> longitude_span([179.0, -178.0])
    (179.0, 182.0)
    """
    ordered = np.sort(count_east_from(lon, -180))
    gaps = np.diff(ordered, append=ordered[0] + 360)
    widest = int(gaps.argmax())
    west = float(ordered[(widest + 1) % len(ordered)])
    return west, west + 360 - float(gaps[widest])


def middle_longitude(lon: ArrayLike) -> float:
    """The middle of the shortest span that holds the longitudes."""
    return sum(longitude_span(lon)) / 2


def choose_crs(lon: ArrayLike, lat: ArrayLike) -> "pyproj.CRS":
    """A projection in metres that suits the points: their UTM zone if it holds them, else a centred
    equal-area one.
    """
    import pyproj

    west, east = longitude_span(lon)
    south, north = float(np.min(np.asarray(lat))), float(np.max(np.asarray(lat)))
    middle_lon, middle_lat = (west + east) / 2, (south + north) / 2
    zone = int((middle_lon + 180) // 6)
    meridian = zone * 6 - 177
    nearest_equator = 0.0 if south < 0 < north else min(abs(south), abs(north))
    reach = (
        max(meridian - west, east - meridian) * KM_PER_DEGREE * np.cos(np.radians(nearest_equator))
    )
    if reach <= _UTM_REACH_KM and south > -80 and north < 84:
        return pyproj.CRS.from_epsg((32601 if middle_lat >= 0 else 32701) + zone % 60)
    centre = float(wrap_longitude(middle_lon))
    return pyproj.CRS.from_proj4(
        f"+proj=laea +lat_0={middle_lat:.1f} +lon_0={centre:.1f} +datum=WGS84 +units=m"
    )


def parse_crs(crs: object) -> "pyproj.CRS":
    """A CRS from anything that pyproj takes, with a plain error otherwise."""
    import pyproj

    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise InputError(
            f"'{crs}' is not a coordinate system. Give a code such as EPSG:4326, or WKT."
        ) from None


def transform(x: ArrayLike, y: ArrayLike, source: object, target: object) -> tuple[Floats, Floats]:
    """Coordinates in another CRS, east before north on both sides."""
    import pyproj

    transformer = pyproj.Transformer.from_crs(parse_crs(source), parse_crs(target), always_xy=True)
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    # pyproj mistakes a one-element array for a scalar.
    east, north = (
        transformer.transform(x.item(), y.item()) if x.size == 1 else transformer.transform(x, y)
    )
    return np.reshape(east, x.shape), np.reshape(north, y.shape)


def powered_exponential(distance: Floats, peak: float, range_km: float, power: float) -> Floats:
    """The powered exponential: peak exp(-(distance / range)^power)."""
    if np.isinf(range_km):
        return np.full(distance.shape, peak)
    return peak * np.exp(-((distance / range_km) ** power))


def fading_weights(tree: KDTree, xyz: Floats, neighbours: int, outer_reach: float) -> csr_array:
    """Weights (points by the tree's members) that fall from 1 at a point to 0 at its first
    neighbour not used.

    A member has no weight at the moment it joins or leaves the nearest few, so the weights are
    continuous in space.

        weight = (1 - distance / reach)²
    """
    distances, members = tree.query(xyz, k=list(range(1, min(neighbours + 1, tree.n) + 1)))
    return fade(distances, members, neighbours, tree.n, outer_reach)


def fade(
    distances: Floats, members: Rows, neighbours: int, total: int, outer_reach: float
) -> csr_array:
    """`fading_weights` from a search for more than `neighbours` of the `total` members, or all.

    Equation 9a.
    """
    used = min(neighbours, total)
    reach = distances[:, used, None] if used < total else outer_reach * distances[:, -1:]
    # The floor serves a point whose neighbours are all equally far.
    weights = 1 - distances[:, :used] / (reach + 1e-9)
    weights *= weights
    weights += 1e-30
    starts = np.arange(0, weights.size + 1, used)
    return csr_array(
        (weights.ravel(), members[:, :used].ravel(), starts), shape=(len(members), total)
    )


def check_degrees(lon: ArrayLike, lat: ArrayLike, name: str) -> None:
    """Refuse coordinates that are said to be longitudes and latitudes, and cannot be."""
    if (np.abs(lat) > 90).any() or (np.abs(lon) > 360).any():
        raise InputError(
            f"The lon and lat of {name} are swapped, or are not degrees. "
            "For metres, give a GeoDataFrame with their own CRS."
        )
