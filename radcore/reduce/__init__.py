"""Gramians and balanced truncation."""
