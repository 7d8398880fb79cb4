import numpy as np
import pandas as pd
import pytest
from planted import as_extremes, gev_quantile, scattered
from scipy import stats
from sklearn.metrics.pairwise import haversine_distances

from georfa.errors import InputError, ModelWarning
from georfa.series.correlation import fit_correlation, shared_years


def truth(distance):
    return 0.8 * np.exp(-distance / 60)


def records(matrix, years, seed=1):
    np.fill_diagonal(matrix, 1)
    scores = np.linalg.cholesky(matrix) @ np.random.default_rng(seed).standard_normal(
        (len(matrix), years)
    )
    return 50 * gev_quantile(stats.norm.cdf(scores), 0.2)


def decaying(stations, years):
    return records(truth(6371 * haversine_distances(np.radians(stations[["lat", "lon"]]))), years)


@pytest.mark.parametrize(("gauges", "sampled"), [(120, False), (900, True)])
def test_a_known_decay_is_recovered_from_records_with_gaps(gauges, sampled):
    stations = scattered(gauges)
    values = decaying(stations, 100)
    values[np.random.default_rng(2).random(values.shape) < 0.3] = np.nan
    fitted = fit_correlation(stations, as_extremes(values))
    distances = np.array([10, 30, 60, 200])
    assert fitted.at(distances) == pytest.approx(truth(distances), abs=0.05)
    assert ("a sample of" in fitted.summary[0]) == sampled
    assert (fitted.table["pairs"].sum() == gauges * (gauges - 1) // 2) != sampled


def test_the_matrix_is_positive_definite_with_gauges_in_one_place():
    stations = scattered(30)
    values = decaying(stations, 40)
    stations.loc[1:5, ["lon", "lat"]] = stations.loc[0, ["lon", "lat"]].to_numpy()
    values[1:6] = values[0]
    fitted = fit_correlation(stations, as_extremes(values))
    matrix = fitted.matrix(stations["lon"], stations["lat"])
    assert np.linalg.eigvalsh(matrix).min() > 0.005 and (np.diag(matrix) == 1).all()
    assert fitted.average(stations["lon"], stations["lat"]) == pytest.approx(
        matrix[np.triu_indices(30, 1)].mean()
    )


def test_independent_gauges_have_no_correlation():
    stations = scattered(60)
    fitted = fit_correlation(stations, as_extremes(records(np.eye(60), 50)))
    assert fitted.average(stations["lon"], stations["lat"]) < 0.02


@pytest.mark.parametrize(
    "columns", [["station"], ["station", "lon", "lat"]], ids=["no places", "places"]
)
def test_four_gauges_get_one_constant(columns):
    fitted = fit_correlation(scattered(4)[columns], as_extremes(records(np.full((4, 4), 0.6), 400)))
    assert fitted.at([0, 500]) == pytest.approx([0.6, 0.6], abs=0.05)


def test_records_that_never_overlap_are_said_to_be_taken_as_uncorrelated():
    values = records(np.eye(2), 40)
    values[0, 20:] = values[1, :20] = np.nan
    with pytest.warns(ModelWarning, match="share 10 years"):
        assert fit_correlation(scattered(2), as_extremes(values)).peak == 0


def test_shared_years_follow_the_order_asked_for():
    extremes = as_extremes(
        np.array([[1, 2, np.nan, np.nan], [np.nan, 2, np.nan, 4], [1, 2, 3, 4]]), list("abc")
    )
    assert shared_years(extremes, ["b", "a"]).tolist() == [[False, True, True], [True, True, False]]
    with pytest.raises(InputError, match="stations z"):
        shared_years(extremes, ["a", "z"])


def test_bad_input_is_refused():
    extremes = as_extremes(records(np.eye(3), 12))
    with pytest.raises(InputError, match="several durations"):
        fit_correlation(
            scattered(3),
            pd.concat([extremes.assign(duration_min=5), extremes.assign(duration_min=10)]),
        )
    with pytest.raises(InputError, match="Check their ids"):
        fit_correlation(scattered(3).assign(station=list("abc")), extremes)
