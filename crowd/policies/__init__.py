"""States of tasks in, a decision out."""
