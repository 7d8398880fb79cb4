"""Global warming: its level by year, how extremes grow with it, and scaling to another level."""
