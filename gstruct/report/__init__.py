"""Plots and summary tables, from plain tables and arrays. Internal."""
