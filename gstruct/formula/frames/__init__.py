"""The user's data, in any container, as columns on one index."""
