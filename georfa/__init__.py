"""Design-rainfall maps from rain-gauge records.

The names in `__all__`, and those of `georfa.plots`, are the public interface. Everything else may
change.
"""

import importlib as _importlib
import typing as _typing

from georfa.core import __version__ as __version__

# Each public name and its module. They load on first use, so that a command pays only for what it
# needs.
_HOMES = {
    "run": "pipeline",
    "Study": "study",
    "Atlas": "atlas",
    "DataWarning": "errors",
    "GeorfaError": "errors",
    "GeorfaWarning": "errors",
    "InputError": "errors",
    "ModelWarning": "errors",
    "OutsideAtlasError": "errors",
    "annual_extremes": "steps",
    "site_attributes": "steps",
    "check_quality": "steps",
    "screen_series": "series.screening",
    "local_moran": "series.spatial",
    "moran": "series.spatial",
    "spatial_checks": "series.spatial",
    "fit_correlation": "series.correlation",
    "sample_lmoments": "frequency.lmoments",
    "site_lmoments": "frequency.sites",
    "Distribution": "frequency.distributions",
    "fit_distribution": "frequency.distributions",
    "assess_region": "frequency.assessment",
    "choose_distribution": "frequency.assessment",
    "average_weighted_distance": "frequency.diagram",
    "fit_growth_curve": "frequency.assessment",
    "simulate_accuracy": "frequency.accuracy",
    "compare_at_site": "frequency.at_site",
    "fit_at_site": "frequency.at_site",
    "flow_lmoments": "frequency.low_flow",
    "low_flow_quantile": "frequency.low_flow",
    "cluster_stations": "regions.clustering",
    "form_regions": "steps",
    "compare_regions": "regions.regional_tests",
    "IndexModel": "index_model",
    "Kriging": "surface.kriging",
    "Variogram": "surface.variogram",
    "depth_ratios": "durations.ratios",
    "transfer_ratio": "durations.ratios",
    "fit_kimijima": "durations.equations",
    "qatar_index": "durations.equations",
    "qatar_intensity": "durations.equations",
    "alternating_block": "durations.storm",
    "swmm_time_series": "outputs.swmm",
}
__all__ = list(_HOMES)

if _typing.TYPE_CHECKING:
    from georfa import plots as plots
    from georfa.atlas import Atlas as Atlas
    from georfa.durations.equations import fit_kimijima as fit_kimijima
    from georfa.durations.equations import qatar_index as qatar_index
    from georfa.durations.equations import qatar_intensity as qatar_intensity
    from georfa.durations.ratios import depth_ratios as depth_ratios
    from georfa.durations.ratios import transfer_ratio as transfer_ratio
    from georfa.durations.storm import alternating_block as alternating_block
    from georfa.errors import DataWarning as DataWarning
    from georfa.errors import GeorfaError as GeorfaError
    from georfa.errors import GeorfaWarning as GeorfaWarning
    from georfa.errors import InputError as InputError
    from georfa.errors import ModelWarning as ModelWarning
    from georfa.errors import OutsideAtlasError as OutsideAtlasError
    from georfa.frequency.accuracy import simulate_accuracy as simulate_accuracy
    from georfa.frequency.assessment import assess_region as assess_region
    from georfa.frequency.assessment import choose_distribution as choose_distribution
    from georfa.frequency.assessment import fit_growth_curve as fit_growth_curve
    from georfa.frequency.at_site import compare_at_site as compare_at_site
    from georfa.frequency.at_site import fit_at_site as fit_at_site
    from georfa.frequency.diagram import average_weighted_distance as average_weighted_distance
    from georfa.frequency.distributions import Distribution as Distribution
    from georfa.frequency.distributions import fit_distribution as fit_distribution
    from georfa.frequency.lmoments import sample_lmoments as sample_lmoments
    from georfa.frequency.low_flow import flow_lmoments as flow_lmoments
    from georfa.frequency.low_flow import low_flow_quantile as low_flow_quantile
    from georfa.frequency.sites import site_lmoments as site_lmoments
    from georfa.index_model import IndexModel as IndexModel
    from georfa.outputs.swmm import swmm_time_series as swmm_time_series
    from georfa.pipeline import run as run
    from georfa.regions.clustering import cluster_stations as cluster_stations
    from georfa.regions.regional_tests import compare_regions as compare_regions
    from georfa.series.correlation import fit_correlation as fit_correlation
    from georfa.series.screening import screen_series as screen_series
    from georfa.series.spatial import local_moran as local_moran
    from georfa.series.spatial import moran as moran
    from georfa.series.spatial import spatial_checks as spatial_checks
    from georfa.steps import annual_extremes as annual_extremes
    from georfa.steps import check_quality as check_quality
    from georfa.steps import form_regions as form_regions
    from georfa.steps import site_attributes as site_attributes
    from georfa.study import Study as Study
    from georfa.surface.kriging import Kriging as Kriging
    from georfa.surface.variogram import Variogram as Variogram
else:

    def __getattr__(name: str) -> _typing.Any:
        if name == "plots":
            return _importlib.import_module("georfa.plots")
        if name not in _HOMES:
            raise AttributeError(f"module 'georfa' has no attribute '{name}'")
        return getattr(_importlib.import_module(f"georfa.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "plots", "__version__"]
