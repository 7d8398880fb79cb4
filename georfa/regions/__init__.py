"""Forming regions: clustering, refinement and edits."""
