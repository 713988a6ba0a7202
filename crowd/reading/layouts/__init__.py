"""Plain tables, each layout in a file of its own."""
