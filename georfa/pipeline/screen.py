"""Screen: is each gauge's series stationary and independent?"""

from georfa.core.progress import step
from georfa.pipeline.gauges import Gauges
from georfa.pipeline.provenance import Findings
from georfa.series.screening import screen_series


def screen_records(gauges: Gauges) -> Findings:
    """Test every usable series. No gauge is removed, and site statistics have no series to test."""
    extremes = gauges.extremes_of(gauges.sites[gauges.sites["used"]])
    if extremes is None:
        return Findings()
    with step("Screening the series"):
        screening = screen_series(extremes)
    tables = {"screening": screening.stations, "screening_network": screening.network}
    return Findings(tables, {"screening": screening.summary})
