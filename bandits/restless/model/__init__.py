"""Arms, and the solvers of their relaxation."""
