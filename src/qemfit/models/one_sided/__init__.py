"""Bounds from data that give no estimate: nothing failed, or nothing was detected."""
