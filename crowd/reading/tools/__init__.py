"""The exports of labelling tools, each in a file of its own."""
