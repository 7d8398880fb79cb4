"""Figures and maps.

Each takes plain tables, draws into `ax` (or a new pyplot figure), and returns the axes.
"""

from georfa.plots.clusters import plot_cluster_scores, plot_dendrogram
from georfa.plots.curves import plot_at_site, plot_at_site_scatter, plot_growth_curve, plot_idf
from georfa.plots.index import (
    plot_index_predictor,
    plot_residuals,
    plot_validation,
    plot_validation_map,
    plot_variogram,
)
from georfa.plots.maps import plot_bounds_width, plot_isopluvials
from georfa.plots.ratio_diagrams import plot_lcv_skewness, plot_lmoment_ratios
from georfa.plots.records import (
    plot_climatology,
    plot_correlogram,
    plot_intersite_correlation,
    plot_moran_scatter,
    plot_record_lengths,
)
from georfa.plots.regional import plot_regions
from georfa.plots.storm import plot_storm

__all__ = [
    "plot_at_site",
    "plot_at_site_scatter",
    "plot_bounds_width",
    "plot_climatology",
    "plot_cluster_scores",
    "plot_correlogram",
    "plot_dendrogram",
    "plot_growth_curve",
    "plot_idf",
    "plot_index_predictor",
    "plot_intersite_correlation",
    "plot_isopluvials",
    "plot_lcv_skewness",
    "plot_lmoment_ratios",
    "plot_moran_scatter",
    "plot_record_lengths",
    "plot_regions",
    "plot_residuals",
    "plot_storm",
    "plot_validation",
    "plot_validation_map",
    "plot_variogram",
]
