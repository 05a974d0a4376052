"""Formulas and frames to matrices, names, groups and constraints. Internal."""
