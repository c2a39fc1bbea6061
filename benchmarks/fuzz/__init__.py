"""Hostile formulas, headers and saved fits, tried under an audit hook."""
