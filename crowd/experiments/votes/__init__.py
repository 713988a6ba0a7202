"""Runs under the votes model."""
