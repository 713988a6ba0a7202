"""The workers model: learn from the answers so far how far to trust each worker."""
