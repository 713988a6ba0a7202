"""Calling the user's simulation, in processes that can be killed."""
