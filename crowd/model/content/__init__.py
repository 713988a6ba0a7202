"""What the tasks say: its features, a classifier on them, and what that is worth."""
