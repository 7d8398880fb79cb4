"""Screen: is each gauge's series stationary and independent?"""

from georfa.core.progress import step
from georfa.pipeline.provenance import Findings
from georfa.pipeline.read import Inputs
from georfa.series.screening import screen_series


def screen_records(inputs: Inputs) -> Findings:
    """Test every usable series. No gauge is removed, and site statistics have no series to test."""
    sites = inputs.gauges.sites
    extremes = inputs.gauges.extremes_of(sites[sites["used"]])
    if extremes is None:
        return Findings()
    with step("Screening the series"):
        screening = screen_series(extremes)
    tables = {"screening": screening.stations, "screening_network": screening.network}
    return Findings(tables, {"screening": screening.summary})
