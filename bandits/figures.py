"""Where plugins find the `Recipe` for a figure."""

from bandits.experiments.figures import Recipe

__all__ = ["Recipe"]
