"""Solver files in and model files out: one module per format."""
