"""What every layer needs: units, periods, geometry, grids, threads and limits."""

__version__ = "0.2.0"
