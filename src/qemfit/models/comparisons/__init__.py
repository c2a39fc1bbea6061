"""Several families, fitted to the same rows and ranked."""
