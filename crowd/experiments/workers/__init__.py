"""Runs under the workers model."""
