"""The Newton equations, and the two ways to reduce them to one symmetric system."""
