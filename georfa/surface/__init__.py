"""The index at any place: covariates, regression, variogram and kriging."""
