"""One model: the functions that fit it, and `Fit` and `Regression`."""
