"""Counts of arms in, pulls out."""
