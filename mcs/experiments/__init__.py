"""The simulator, replays, and the figures of chapter 3."""
