"""The simulator, and the figures of chapter 2."""
