"""Random problems, each held against an independent optimiser: `python -m benchmarks.sweep`."""
