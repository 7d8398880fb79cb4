"""Yürekli, on monthly rainfall in Amasya province.

Record lengths are not printed, so H and Z cannot be checked.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from paper_tables import paper_table

from georfa.frequency.assessment import discordancy
from georfa.frequency.distributions import fit_distribution
from georfa.frequency.low_flow import low_flow_quantile

# Table 2: t, t3, t4, then xi, alpha, k, h.
TABLE_2 = {
    "all": ([0.1148, 0.0852, 0.1029], [0.8894, 0.2190, 0.2221, 0.2129]),
    1: ([0.1085, 0.0835, 0.1046], [0.8986, 0.2036, 0.2155, 0.1903]),
    2: ([0.1544, 0.0960, 0.0919], [0.8209, 0.3285, 0.2660, 0.3558]),
}


@pytest.mark.parametrize(("region", "count"), [(1, 8), (2, 2)])
def test_discordancy_of_table_1(region, count):
    # D does not depend on record length.
    sites = paper_table("amasya_sites").query("region == @region").assign(n=30)
    assert len(sites) == count
    assert discordancy(sites).round(2).tolist() == sites["discordancy"].tolist()


@pytest.mark.parametrize("region", TABLE_2)
def test_kappa_parameters_of_table_2(region):
    ratios, printed = TABLE_2[region]
    assert_allclose(
        list(fit_distribution("kap", [1, *ratios]).parameters.values()),
        printed,
        rtol=0,
        atol=0.0005,
    )


@pytest.mark.parametrize(
    ("region", "name", "printed"),
    [
        (1, "gev", [0.622, 0.657, 0.712, 0.765, 0.834, 0.983]),
        (2, "gev", [0.473, 0.520, 0.596, 0.669, 0.764, 0.972]),
        (2, "pe3", [0.477, 0.522, 0.595, 0.667, 0.763, 0.973]),
    ],
)
def test_lower_tail_growth_factors_of_table_4(region, name, printed):
    curve = fit_distribution(name, [1, *TABLE_2[region][0]])
    return_periods = 1 / np.array([0.01, 0.02, 0.05, 0.1, 0.2, 0.5])
    assert_allclose(low_flow_quantile(curve, return_periods), printed, rtol=0, atol=0.001)
