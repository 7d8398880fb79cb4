"""What every layer needs: units, periods, geometry, grids, threads and limits."""

__version__ = "0.1.0"
