"""The tuned constants of the method, each with its source. The table "method" lists them."""

# Networks

FEWEST_REGIONAL_GAUGES = 3
"""A mean and a variance over space, with one gauge to spare for validation. Fewer gauges get curves
of their own, and no validation.
"""
LEAST_COVARIATE_COVER = 0.9
"""A covariate that was not named is only considered if few gauges would be lost for lack of it."""
FEW_INDEX_GAUGES = 10
"""Of surface/fitting"""
FEWEST_TO_INTERPOLATE = 3
"""Of surface/covariates"""
CATCHMENT_KRIGING_MARGIN = 0.05
"""Kriging between catchments must win by this share, as its variogram has seen the held-out ones.
"""
FEWEST_KRIGED_CATCHMENTS = 10
"""Kriging between catchments must win by this share, as its variogram has seen the held-out ones.
"""

# Growth curves

PRIOR_T3 = 0.236
"""Of frequency/shape_prior"""
PRIOR_T3_SD = 0.081
"""Of frequency/shape_prior"""
T3_VARIANCE = 0.3
"""Years of record times the sampling variance of t3, for that GEV."""
USUAL_FAMILY = "gev"
"""One or two records cannot tell the families apart, and this one suits most heavy rain."""
NOTABLE_PRIOR_SHARE = 0.25
"""With this share of most curves' shape, the prior is named in every output."""
SCALE_NEIGHBOURS = 36
"""Fading weights count as about 0.4 of their number, so these are pools of some 15 gauges for L-CV
and 50 for the higher ratios, which are noisier and vary more slowly over space.
"""
SHAPE_NEIGHBOURS = 120
"""Fading weights count as about 0.4 of their number, so these are pools of some 15 gauges for L-CV
and 50 for the higher ratios, which are noisier and vary more slowly over space.
"""
RATIO_SMOOTHING = 2.5
"""Sampling noise in the ratios is evened out between durations within about this factor of each
other.
"""
SIMILAR_LCV = 0.05
"""A gauge of another region has a third of its weight in a pool where the two regions' L-CVs are
this far apart. So a border between climates stays, and one that chance has drawn fades.
"""
LOCAL_POOL_SHARE = 0.5
"""The pool around a gauge has this share of its curve beside a region of up to `SHAPE_NEIGHBOURS`
gauges. The mean of a larger region says less of any one place.
"""
INFLUENCE_POOL_GAUGES = 30
"""Between the effective sizes of the pools for L-CV and for L-skewness."""
GAUGES_A_SIMULATION = 25
"""Neighbouring pools share most of their gauges, so one simulation serves this many."""
PUBLISHED_TOLERANCE = 0.02
"""Growth factors printed to two decimals are within this share of their distribution."""

# Bounds

LARGEST_CORRELATION_MATRIX = 1000
"""Past this many gauges in one region, their mean correlation stands in for the matrix of all
pairs.
"""
ASYMMETRY = 1.5
"""The standard error of ln(growth) grows by this many percent for each percent of growth: 1.7 for
one GEV record of 40 years, and somewhat less where the shape is steadied.
"""
GAUSSIAN_EXPONENT = 2.65
"""Where normal scores correlate as r, the errors of the 100-year growth factor correlate as r to
this power under a Gaussian copula. In real networks the power is about three quarters of it.
"""
USUAL_EXPONENT = 0.75
"""Where normal scores correlate as r, the errors of the 100-year growth factor correlate as r to
this power under a Gaussian copula. In real networks the power is about three quarters of it.
"""
EXPONENT_LIMITS = 0.3, 1.0
"""Of growth/doubts"""
USUAL_EXPONENT_YEARS = 1500
"""The usual power counts as this many years of record."""
PAIRED_GAUGES = 8
"""Of growth/doubts"""

# Durations

INDEX_SMOOTHING = 1.5
"""The index is well known at each duration, so only near neighbours are evened out."""
SLOPE_MARGIN = 0.005
"""On log-log axes depth must climb with a slope between 0 and 1. The margin keeps both strict in
32-bit rasters.
"""
DURATION_CORRELATION_YEARS = 20
"""The usual correlation of two durations counts as this many years of record."""
MOST_DURATION_CORRELATION = 0.97
"""The usual correlation of two durations counts as this many years of record."""
POWER_SD = 0.3
"""The power's prior is about the two durations' correlation, with this standard deviation."""
RATIO_SPREAD = 0.6
"""For durations with nothing in common, a ratio varies over space by this share of what an index
does.
"""
RATIO_SD = 0.15
"""How far ln(ratio) differs between two gauges of one study, for durations with nothing in common.
"""
DERIVED_RATIO_LIMITS = (0.02, -0.2), (0.7, 0.6)
"""Of growth/borrowing"""

# Sampling error of a mean

NETWORK_LCV_YEARS = 50
"""A gauge's own L-CV is noisy, so it is averaged with the network's, which counts as this many
years.
"""
LCV_NEIGHBOURS = 36
"""The storm that raises a gauge's mean raises its own L-CV too. Weights from that would favour the
gauges that were missed, and lower the map.
"""
USUAL_LCV = 0.2
"""Of surface/sampling"""
USUAL_RECORD_YEARS = 30
"""Of surface/sampling"""
USUAL_T3 = 0.17
"""That of Gumbel's law, and the range in which a GEV's variance is steady."""
T3_RANGE = (0.0, 0.32)
"""That of Gumbel's law, and the range in which a GEV's variance is steady."""
MOST_SHARED_ERROR = 0.9
"""Even gauges side by side keep some error of their own. Without it, a small difference between
them would be read as a steep slope.
"""

# Regression

EXTRAPOLATION_SHARE = 0.25
"""How far past the gauges' range a regression is followed, as a share of that range after the
transform.
"""
RANGE_SLACK = 0.01
"""A value this near the range (a beach, where the nearest gauge is 300 m inland) is not worth a
warning.
"""
ELASTICITY = 0.5
"""How far from 0 the slope of ln(index) usually lies: against the logarithm of a quantity, against
that of a distance, and else against one standard deviation of the gauges' values.
"""
DISTANCE_ELASTICITY = 0.08
"""How far from 0 the slope of ln(index) usually lies: against the logarithm of a quantity, against
that of a distance, and else against one standard deviation of the gauges' values.
"""
STANDARD_EFFECT = 0.08
"""How far from 0 the slope of ln(index) usually lies: against the logarithm of a quantity, against
that of a distance, and else against one standard deviation of the gauges' values.
"""
LOG_SPAN = 60.0
"""A positive quantity whose gauges span more than this ratio nearly reaches zero, as elevation does
at a coast.
"""
TRANSFORM_GAIN = 6.0
"""Scores are on the scale of a deviance. Another transform must beat the usual one clearly, and a
predictor must gain.
"""
PREDICTOR_GAIN = 0.5
"""Of surface/selection"""
GAUGES_PER_PREDICTOR = 4
"""Of surface/selection"""
VARYING_SLOPE_GAUGES = 100
"""With fewer gauges, the slopes' drift cannot be seen."""
NEGLIGIBLE_EFFECT = 0.015
"""A predictor is left out once the evidence holds its effect on ln(index) below this."""
VARYING_SLOPE_KM = 20.0
"""Of surface/selection"""
RASTER_REACH_CELLS = 3
"""Of surface/raster_covariate"""
LEAST_RASTER_REACH_KM = 2.0
"""Of surface/raster_covariate"""

# Variogram and kriging

REFERENCE_KM = 20.0
"""The priors are normal in the logarithms. The sill is set through the semivariance at this
distance, which gauges can tell even where they cannot tell the sill from the range.
"""
NUGGET_PRIOR = 0.04**2, 1.4
"""The median and the logarithmic spread of the nugget, that semivariance and the range. The
variances are of ln(index).
"""
SEMIVARIANCE_PRIOR = 0.07**2, 1.6
"""Of surface/averaging"""
RANGE_PRIOR = 100.0, 1.0
"""Of surface/averaging"""
SLOPE_VARIANCE_PRIOR = 0.05, 1.5
"""A slope's drift at the reference distance, as a share of the slope's own prior variance."""
VARIOGRAM_DRAWS = 64
"""Of surface/averaging"""
DRAW_INFLATION = 1.3
"""The draws reach wider than the posterior's curvature suggests, as it has long tails."""
SPATIAL_DEVIANCE = 4.0
"""Akaike's price for a sill and a range: a spatial part that gains less deviance than this is not
there.
"""
ONE_PATCH_GAUGES = 200
"""Up to this many gauges, every point is kriged from all of them."""
LOCAL_SPACINGS = 1.5
"""The land around a gauge reaches this many gauge spacings, within these limits in km."""
LOCAL_KM = (5.0, 25.0)
"""The land around a gauge reaches this many gauge spacings, within these limits in km."""
LOCAL_NUGGET_SHARE = 0.85
"""Of surface/regression"""
NAMED_PREDICTOR_TRUST = 2.0
"""A predictor that the user names is trusted to have a larger effect than one that is only on
offer.
"""
USUAL_SPREAD = 0.15
"""How ln(index) spreads over a usual network. A covariate's prior is scaled by its spread over
this.
"""
SHARING_GAUGES = 4
"""Of surface/regression"""
VARIANCE_FACTOR_GAUGES = 40
"""Of surface/regression"""
VARIANCE_FACTOR_LIMITS = 0.4, 4.0
"""Of surface/regression"""
LARGEST_SQUARED_ERROR = 25.0
"""One faulty gauge, more than five standard errors out, must not widen the bounds of all around it.
"""
MATCHED_DEVIATE = 1.645
"""The upper 90% bound of a linear index keeps its place on the log scale."""
PATCH_CORE = 1.25
"""The gauges that a patch is cut around, and the most that it may list, for each neighbour that a
point is to have.
"""
PATCH_MOST = 6
"""The gauges that a patch is cut around, and the most that it may list, for each neighbour that a
point is to have.
"""
PATCH_BAND = 0.5
"""Half the width of the band across which one side of a cut gives way to the other, in gauge
spacings.
"""

# Extrapolation error

EXTRAPOLATION_NEIGHBOURS = 12
"""Of surface/likeness"""
EXTRAPOLATION_REACH = 3.0
"""Of surface/likeness"""
EXTRAPOLATION_DEVIATIONS = 2.0
"""Of surface/likeness"""
MOST_EXTRAPOLATION_ERROR = 0.3
"""Of surface/likeness"""
NOTED_EXTRAPOLATION_ERROR = 0.03
"""Of surface/likeness"""
RELIEF_KM = 3.0
"""Of surface/likeness"""

# Warnings

VALIDATION_NOISE_MARGIN = 1.5
"""Where the gauges' means differ by little more than their sampling error, there is nothing to
predict, and a level map is right.
"""
BASELINE_MARGIN = 0.05
"""A rival wins if its error is smaller by this share, which chance alone seldom gives a large
network.
"""
NEARBY_KM = 5.0
"""A gauge this near is one that a user would check an estimate against."""
NEARBY_GAUGES = 3
"""A gauge this near is one that a user would check an estimate against."""
BOUNDARY_TOLERANCE_KM = 5.0
"""Outlines are generalised, and a harbour or a beach often falls just outside one."""

BLEND_NEIGHBOURS = 12
"""x"""
BLEND_PLACE_KM = 4.0
"""With places of 4 km, a border takes kilometres to cross even in a city's dense network."""
OUTER_REACH = 1.5
"""With no more neighbours to be had, weights end at this many times the farthest one's distance."""
USUAL_SLOPES = 2.8, 0.95
"""The derivatives of ln(100-year growth) by t and t3, for a usual curve."""
LCV_VARIANCE = 0.03
"""Years of record times the sampling variance of L-CV."""
USUAL_RATIO_GAP = 0.04, 0.08
"""For durations with nothing in common: how far their L-CV and L-skewness usually differ."""
LOCAL_RATIO_GAP = 0.015, 0.03
"""How far that difference varies between the places of one pool."""
