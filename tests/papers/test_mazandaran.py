"""Modarres (2008), Water Resources Management.

Its ratios have two decimals, so the expected values are those that lmomRFA gives from Table 1;
docs/papers.md sets them beside the printed ones.
"""

import pytest
from numpy.testing import assert_allclose
from paper_tables import paper_table

from georfa.errors import ModelWarning, collect_warnings
from georfa.frequency.assessment import (
    CANDIDATES,
    assess_region,
    choose_distribution,
    critical_discordancy,
    discordancy,
)
from georfa.frequency.diagram import average_weighted_distance

SITES = paper_table("mazandaran_low_flow_sites").set_index("no")
ALL_WEST = SITES.loc[8:19].drop(17)


def test_only_haratabar_is_discordant():
    computed = discordancy(SITES)
    assert computed[computed > critical_discordancy(len(SITES))].to_dict() == pytest.approx(
        {"Haratabar": 3.70}, abs=0.005
    )
    assert_allclose(computed, SITES["discordancy"], rtol=0, atol=0.4)


def test_doabs_printed_kurtosis_is_a_misprint():
    as_printed = SITES.assign(t4=SITES["t4"].mask(SITES["station"] == "Doab", 0.020))
    assert discordancy(SITES)["Doab"] == pytest.approx(0.18, abs=0.005)
    assert discordancy(as_printed)["Doab"] > 1


@pytest.mark.parametrize(
    ("sites", "h1"),
    [(SITES, 6.63), (SITES.loc[1:7], 7.25), (SITES.loc[8:12], 1.05), (ALL_WEST, 0.69)],
    ids=["all", "east", "middle", "all west"],
)
def test_heterogeneity_of_table_2(sites, h1):
    with collect_warnings():
        tests = assess_region(sites, simulations=40_000)
    assert tests.heterogeneity[0] == pytest.approx(h1, rel=0.02, abs=0.03)


def test_only_the_logistic_passes_in_the_west():
    with pytest.warns(ModelWarning, match="simulated from the generalised logistic"):
        tests = assess_region(ALL_WEST, simulations=40_000)
    passing = {name: z for name, z in tests.goodness_of_fit.items() if abs(z) <= 1.64}
    assert passing == pytest.approx({"glo": -0.83}, abs=0.03)
    assert choose_distribution(tests) == "glo"


def test_the_logistic_has_the_least_average_weighted_distance():
    distances = average_weighted_distance(ALL_WEST)
    assert min(distances, key=distances.get) == "glo"
    assert set(CANDIDATES) < set(distances)
    assert_allclose(
        [distances[name] for name in ("glo", "gev", "pe3")],
        [0.047, 0.063, 0.073],
        rtol=0,
        atol=0.0005,
    )
