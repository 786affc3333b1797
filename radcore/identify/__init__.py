"""Identification: one module per method, listed in `methods`."""
