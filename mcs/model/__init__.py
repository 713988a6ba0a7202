"""Beliefs about a system, its DP, and the bound."""
