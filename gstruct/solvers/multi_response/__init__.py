"""Least squares for several responses on the same columns."""
