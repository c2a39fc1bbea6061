"""The one result beneath every fit, and what is worked out from it."""
