"""Constraints, as text or as matrices, to rows and bounds."""
