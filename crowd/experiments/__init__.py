"""Simulators, replays, scoring against the truth, and the figures of chapter 4."""
