"""Observations: checked once, then trusted."""
