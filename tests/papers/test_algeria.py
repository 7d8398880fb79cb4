"""Boucefiane and Meddi (accepted 2019), on the steppe of northwestern Algeria."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from georfa.frequency.distributions import Distribution, fit_distribution
from georfa.readers.records import load_records
from georfa.readers.settings import StationsSettings

F = 1 - 1 / np.array([2, 5, 10, 20, 50, 100, 200, 500])
# Table IV
CURVES = {
    group: Distribution("gev", {"xi": xi, "alpha": alpha, "k": k})
    for group, (xi, alpha, k) in enumerate(
        [(0.7960, 0.3178, -0.0618), (0.7973, 0.2853, -0.1197), (0.7755, 0.3497, -0.06173)], start=1
    )
}


def test_group_1_gives_its_row_of_table_v():
    assert_allclose(
        CURVES[1].quantile(F), [0.91, 1.30, 1.56, 1.83, 2.20, 2.49, 2.79, 3.20], rtol=0, atol=0.0051
    )


@pytest.mark.parametrize(("group", "recomputed", "printed"), [(2, 2.55, 2.50), (3, 2.64, 2.76)])
def test_groups_2_and_3_do_not_give_theirs(group, recomputed, printed):
    assert round(CURVES[group].quantile(0.99), 2) == recomputed != printed


@pytest.mark.parametrize("group", CURVES)
def test_the_parameters_have_hoskings_sign(group):
    # With the other sign of k the means would be 0.93 to 0.96.
    assert CURVES[group].lmoments(1)[0] == pytest.approx(1, abs=1e-4)


def test_gaucho_is_the_kappa_with_h_one_half():
    gaucho = fit_distribution("gaucho", CURVES[1].lmoments(3))
    kappa = fit_distribution("kap", gaucho.lmoments(4))
    assert kappa.parameters == pytest.approx({**gaucho.parameters, "h": 0.5}, abs=1e-6)


def test_table_i_is_in_utm_zone_31_and_keeps_its_leading_zeros():
    settings = StationsSettings(
        path=Path(__file__).parent.parent / "data" / "papers" / "algeria_stations.csv",
        crs="EPSG:32631",
        columns={"station": "code", "x": "x_utm", "y": "y_utm"},
    )
    stations = load_records(settings, None).stations.set_index("station")
    assert len(stations) == 65
    # The town of Mecheria is at 33° 33′ N, 0° 17′ W.
    assert_allclose(
        stations.loc["081401", ["lon", "lat"]].astype(float), [-0.28, 33.55], rtol=0, atol=0.02
    )
