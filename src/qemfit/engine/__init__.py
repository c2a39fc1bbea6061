"""Likelihoods, the steps that climb them, and the existence of a maximum."""
