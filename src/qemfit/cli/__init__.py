"""The command: flags in, results out, no statistics."""
