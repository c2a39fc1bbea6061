"""From a user's arguments to a model that can be fitted."""
