"""Series in memory: their windows, quality control and screening."""
