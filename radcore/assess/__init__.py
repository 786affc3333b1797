"""Errors, passivity, stability, cost and ranking."""
