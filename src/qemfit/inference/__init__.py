"""Uncertainty and model checks."""
