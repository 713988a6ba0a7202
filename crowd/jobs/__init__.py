"""A requester's own labels and money."""
