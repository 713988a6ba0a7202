"""The thesis's model: all workers are alike, so a task is its votes."""
