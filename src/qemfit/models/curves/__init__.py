"""The results of the estimate that assumes no family: one curve, or one for each group."""
