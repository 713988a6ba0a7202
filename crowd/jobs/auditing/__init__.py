"""Check final labels against an expert's, on a sample."""
