"""Counts in, the next batch out."""
