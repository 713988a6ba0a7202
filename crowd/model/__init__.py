"""Beliefs about a task, its DP, and the bound."""
