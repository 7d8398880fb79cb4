import geopandas
import numpy as np
import pytest
from pykrige.ok import OrdinaryKriging
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from sklearn.gaussian_process.kernels import Matern
from surface_helpers import GEOD

from georfa.errors import InputError, ModelWarning
from georfa.surface import kriging
from georfa.surface.kriging import Kriging
from georfa.surface.variogram import Variogram


def field(count, seed, *, nugget=0.2, side=500.0):
    generator = np.random.default_rng(seed)
    xy = generator.uniform(0, side, (count, 2))
    covariance = np.exp(-3 * cdist(xy, xy) / 150) + nugget * np.eye(count)
    return xy, 40 + np.linalg.cholesky(covariance) @ generator.normal(size=count)


def pykrige(xy, values, points, model, nugget):
    parameters = {"psill": 1.0, "range": 150.0, "nugget": nugget}
    peer = OrdinaryKriging(*xy.T, values, variogram_model=model, variogram_parameters=parameters)
    return map(np.asarray, peer.execute("points", *points.T))


@pytest.mark.parametrize("model", ["exponential", "spherical"])
@pytest.mark.parametrize(("count", "nugget"), [(30, 0.0), (30, 0.2), (500, 0.2)])
def test_equals_pykrige_between_and_at_the_gauges(model, count, nugget):
    xy, values = field(count, 1)
    points = np.vstack([np.random.default_rng(2).uniform(-100, 600, (200, 2)), xy[:5]])
    ours = Kriging(Variogram(model, partial_sill=1.0, range=150.0, nugget=nugget)).fit(xy, values)
    mean, std = ours.predict(points, return_std=True)
    expected_mean, expected_variance = pykrige(xy, values, points, model, nugget)
    np.testing.assert_allclose(mean, expected_mean, rtol=0, atol=1e-8)
    np.testing.assert_allclose(std**2, expected_variance, rtol=0, atol=1e-8)
    np.testing.assert_array_equal(ours.predict(points), mean)


@pytest.mark.parametrize("model", ["exponential", "spherical"])
def test_a_large_grid_matches_pykrige_in_every_tile(model):
    xy, values = field(150, 3)
    cells = np.stack(
        np.meshgrid(np.linspace(0, 500, 400), np.linspace(0, 500, 400)), axis=-1
    ).reshape(-1, 2)
    ours = Kriging(Variogram(model, partial_sill=1.0, range=150.0, nugget=0.2)).fit(xy, values)
    mean, std = ours.predict(cells, return_std=True)
    expected_mean, expected_variance = pykrige(xy, values, cells[::37], model, 0.2)
    np.testing.assert_allclose(mean[::37], expected_mean, rtol=0, atol=1e-5)
    np.testing.assert_allclose(std[::37], np.sqrt(expected_variance), rtol=1e-5)


def test_patches_of_a_large_network_are_near_to_exact_kriging(monkeypatch):
    monkeypatch.setattr(kriging, "_EXACT_GAUGES", 100)
    xy, values = field(800, 4, side=1000)
    points = np.random.default_rng(5).uniform(0, 1000, (1500, 2))
    ours = Kriging(Variogram(partial_sill=1.0, range=150.0, nugget=0.2)).fit(xy, values)
    mean, std = ours.predict(points, return_std=True)
    expected_mean, expected_variance = pykrige(xy, values, points, "exponential", 0.2)
    assert 0 < np.abs(mean - expected_mean).max() < 0.01 * values.std()
    np.testing.assert_allclose(std, np.sqrt(expected_variance), rtol=1e-3)


@pytest.mark.parametrize("smoothness", [0.5, 0.8, 1.5, 2.5])
def test_matern_is_scikit_learns(smoothness):
    distance = np.array([0.0, 1e-3, 10, 60, 300])
    expected = Matern(length_scale=50, nu=smoothness)([[0.0]], distance[:, None])[0]
    variogram = Variogram("matern", partial_sill=2.0, range=150.0, smoothness=smoothness)
    np.testing.assert_allclose(variogram(distance), 2 * (1 - expected), atol=1e-9)


def test_error_variance_gives_the_solution_of_the_kriging_equations():
    xy, values = field(25, 6)
    noise = np.linspace(0.01, 1, 25)
    points = np.vstack([[[100.0, 200.0]], xy[-2:]])
    system = np.ones((26, 26))
    system[:25, :25], system[25, 25] = np.exp(-cdist(xy, xy) / 50) + np.diag(0.2 + noise), 0
    right = np.vstack(
        [np.exp(-cdist(xy, points) / 50) + 0.2 * (cdist(xy, points) == 0), np.ones(3)]
    )
    weights = np.linalg.solve(system, right)
    ours = Kriging(Variogram(partial_sill=1.0, range=150.0, nugget=0.2)).fit(
        xy, values, error_variance=noise
    )
    mean, std = ours.predict(points, return_std=True)
    np.testing.assert_allclose(mean, values @ weights[:25])
    np.testing.assert_allclose(std**2, 1.2 - (weights * right).sum(axis=0))


@pytest.mark.parametrize(
    ("model", "count", "slack"),
    [
        ("exponential", 120, 0.1),
        ("matern", 120, 0.1),
        ("spherical", 120, 0.3),
        ("exponential", 350, 0.5),
    ],
)
def test_the_fitted_variogram_maximises_the_restricted_likelihood(model, count, slack):
    xy, values = field(count, 7)
    noise, distance = np.linspace(0.02, 0.1, count), cdist(xy, xy)
    contrasts = np.diff(np.eye(count), axis=0)

    def deviance(logs):
        sill, length, nugget = np.exp(logs)
        semivariance = Variogram(model, partial_sill=sill, range=length, nugget=nugget)(distance)
        covariance = np.diff(np.diff(np.diag(noise) - semivariance, axis=0), axis=1)
        return np.linalg.slogdet(covariance)[1] + contrasts @ values @ np.linalg.solve(
            covariance, contrasts @ values
        )

    fitted = Kriging(model).fit(xy, values, error_variance=noise).variogram
    found = np.log([fitted.partial_sill, fitted.range, fitted.nugget])
    assert (
        deviance(found)
        < minimize(deviance, found, method="L-BFGS-B", options={"ftol": 1e-6}).fun + slack
    )
    assert 75 < fitted.range < 300


@pytest.mark.parametrize("model", ["exponential", "matern"])
def test_gauges_at_one_place_or_a_hair_apart_with_no_nugget(model):
    xy, values = field(20, 8)
    xy, values = (
        np.vstack([xy, xy[:1], xy[1:2] + 1e-9]),
        np.append(values, [values[0] + 1, values[1]]),
    )
    ours = Kriging(Variogram(model, partial_sill=1.0, range=150.0)).fit(xy, values)
    mean, std = ours.predict(np.vstack([xy[:1], xy[:2] + 0.01]), return_std=True)
    np.testing.assert_allclose(mean, [values[0] + 0.5, values[0] + 0.5, values[1]], atol=0.01)
    assert std[0] == 0
    assert (std[1:] < 0.05).all()


def test_noise_is_a_pure_nugget():
    generator = np.random.default_rng(9)
    xy, values = generator.uniform(0, 500, (100, 2)), generator.normal(5, 2, 100)
    with pytest.warns(ModelWarning, match="pure nugget"):
        ours = Kriging().fit(xy, values)
    assert ours.variogram.partial_sill == 0
    assert ours.variogram.nugget == pytest.approx(values.var(ddof=1), rel=0.01)
    assert ours.predict([[1, 1]])[0] == pytest.approx(values.mean())


def test_geometry_in_any_crs_is_kriged_in_kilometres():
    gauge = geopandas.GeoSeries.from_xy([179.5], [70.0], crs=4326)
    point = geopandas.GeoSeries.from_xy([-179.5], [70.0], crs=4326).to_crs(3413)
    variogram = Variogram(partial_sill=1.0, range=150.0)
    std = Kriging(variogram).fit(gauge, [1.0]).predict(point, return_std=True)[1]
    kilometres = GEOD.inv(179.5, 70, -179.5, 70)[2] / 1000
    assert std[0] ** 2 == pytest.approx(2 * (1 - np.exp(-kilometres / 50)), rel=1e-5)


def test_a_missing_value_is_refused_and_a_missing_point_gives_nan():
    xy, values = field(10, 10)
    model = Kriging(Variogram(partial_sill=1.0, range=150.0))
    assert np.isnan(model.fit(xy, values).predict([[np.nan, 0], [0, 0]])).tolist() == [True, False]
    values[3] = np.nan
    with pytest.raises(InputError, match="Row 3"):
        model.fit(xy, values)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Variogram("gaussian", partial_sill=1, range=1), "overshoot"),
        (lambda: Kriging("exponentail"), "Did you mean 'exponential'"),
        (lambda: Variogram(partial_sill=-1, range=1), "partial_sill"),
        (lambda: Variogram(partial_sill=1, range=np.nan), "range"),
        (lambda: Kriging().predict([[0, 0]]), "fit before"),
        (lambda: Kriging().fit([[0, 0], [1, 1]], [1]), "one value a row"),
        (lambda: Kriging().fit([[0, 0], [1, 1]], [1, 2]), "6 or more"),
        (lambda: Kriging().fit(np.zeros((2, 9)), [1, 2]), "two columns"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
