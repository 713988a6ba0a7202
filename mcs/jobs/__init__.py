"""A user's own systems and runs."""
