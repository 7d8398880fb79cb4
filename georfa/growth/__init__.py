"""Growth curves: fitted, pooled or published, with their bounds, and blended over space."""
