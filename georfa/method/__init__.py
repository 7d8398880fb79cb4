"""The method of a run, stated once: its plan, its tuned constants and its description."""
