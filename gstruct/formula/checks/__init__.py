"""Checks for data that can be fitted but would mislead. Each is cheap beside a fit."""
