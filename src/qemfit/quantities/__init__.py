"""What users ask of a result.

A `QuantityKind` is one record, in a file of `kinds/`. An `Ask` is a kind with its arguments, and a `Figure` is an ask
with its bounds. `Questions` are the asks of one summary, with the choice of bounds.
"""
